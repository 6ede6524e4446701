//! The datapath: a loop that fetches one instruction, reads two slots, and writes one. It has only the operations that
//! the code uses.

use super::code::{Array, Code, Instruction, Operation, WORD_BITS};
use crate::analysis::economy::Economy;
use cdfg::eval::bits_for;
use cdfg::{
    BlockId, Builder, Exit, FuncId, Function, Inlining, Kind, Loc, MemId, Memory, OpId, PrintKind,
    Program, Target,
};
use std::collections::BTreeMap;

/// What a barrel shifter takes more than one that moves a place in each cycle, and the cycles that it saves on average.
const BARREL_ALMS: f64 = 70.0;
const CYCLES_OF_A_SHIFT: f64 = 14.0;

/// Enough for every amount that does not shift everything out.
const AMOUNT_BITS: u32 = WORD_BITS.ilog2();

pub struct Engine {
    /// It takes an address, and returns the target of a [`Operation::Leave`].
    pub function: FuncId,
    pub slots: MemId,
    pub address_bits: u32,
    pub slot_bits: u32,
    pub target_bits: u32,
}

/// The instruction in hand.
struct Fetched {
    /// Whether it is each of the operations.
    is: BTreeMap<Operation, OpId>,
    operands: [OpId; 2],
    target: OpId,
    following: OpId,
}

struct Datapath<'d> {
    program: &'d Program,
    code: &'d Code,
    engine: &'d Engine,
    /// How often each operation runs. Its place here is its number.
    counts: BTreeMap<Operation, f64>,
    step: BlockId,
}

pub fn build(program: &mut Program, code: &Code, calls: f64, economy: &Economy<'_>) -> Engine {
    let mut counts = BTreeMap::from([(Operation::Branch, 0.0), (Operation::Leave, 0.0)]);
    for instruction in &code.instructions {
        *counts.entry(instruction.operation).or_default() += instruction.count;
    }
    let slots = add_ram(program, "microcode_values", WORD_BITS, code.slots.clone());
    let slot_bits = program.memories[slots].index_bits();
    let address_bits = bits_for(code.instructions.len() as u128).max(1);
    let engine = Engine {
        function: program.functions.push(Function::default()),
        slots,
        address_bits,
        slot_bits,
        target_bits: slot_bits.max(address_bits),
    };
    let width = 2 * slot_bits + engine.target_bits + bits_for(counts.len() as u128 - 1);
    let numbers: BTreeMap<Operation, u128> = counts.keys().copied().zip(0..).collect();
    let encode = |own: &Instruction| engine.encode(own, numbers[&own.operation]);
    let mut words: Vec<u128> = code.instructions.iter().map(encode).collect();
    words.resize(1 << address_bits, 0);
    let rom = add_ram(program, "microcode", width, words);

    let mut function = Function::new("microcode", vec![engine.target_bits]);
    function.inlining = Inlining::Never;
    let step = function.add_block("step", Loc::default());
    function.blocks[step].hints.unroll = Some(1);
    let start = function.add_param(function.entry, address_bits);
    function.leave(function.entry, Target::Jump(step), vec![start], calls);
    let datapath = Datapath {
        program,
        code,
        engine: &engine,
        counts,
        step,
    };
    let shifts = datapath.count(is_shift);
    let has_barrel = economy.is_worth(shifts * CYCLES_OF_A_SHIFT, BARREL_ALMS);
    datapath.add_step(&mut Builder::new(&mut function, step), rom, has_barrel);
    program.functions[engine.function] = function;
    engine
}

fn add_ram(program: &mut Program, name: &str, width: u32, contents: Vec<u128>) -> MemId {
    let words = contents.len().next_power_of_two().max(2) as u64;
    program.memories.push(Memory {
        contents,
        ..Memory::new(name.into(), Loc::default(), width, words)
    })
}

fn is_shift(operation: Operation) -> bool {
    matches!(operation, Operation::ShiftLeft | Operation::ShiftRight)
}

/// The low bits of a shift's amount, and whether they are all of it.
fn amount(b: &mut Builder<'_>, now: &Fetched) -> (OpId, OpId) {
    let low = b.slice(now.operands[1], 0, AMOUNT_BITS);
    let high = b.slice(now.operands[1], AMOUNT_BITS, WORD_BITS - AMOUNT_BITS);
    (low, b.with_constant(Kind::Eq, high, 0))
}

/// The amount's high bits are tested beside the shifter, since in front of it they would set the clock.
fn barrel(b: &mut Builder<'_>, kind: Kind, now: &Fetched) -> OpId {
    let (low, is_small) = amount(b, now);
    let places = b.resize(low, WORD_BITS, false);
    let shifted = b.binary(kind, now.operands[0], places);
    let zero = b.constant(WORD_BITS, 0);
    b.select(is_small, shifted, zero)
}

impl Engine {
    /// From the top: the operation's number, the target, the second operand and the first.
    fn encode(&self, instruction: &Instruction, number: u128) -> u128 {
        let upper = number << self.target_bits | u128::from(instruction.target);
        let operands = instruction.operands.iter().rev();
        operands.fold(upper, |word, slot| {
            word << self.slot_bits | u128::from(slot.0)
        })
    }
}

impl Fetched {
    fn is_any(&self, b: &mut Builder<'_>, is_meant: impl Fn(Operation) -> bool) -> OpId {
        let meant = self.is.iter().filter(|own| is_meant(*own.0));
        b.any(&Vec::from_iter(meant.map(|own| *own.1)))
    }

    fn is(&self, b: &mut Builder<'_>, operation: Operation) -> OpId {
        self.is_any(b, |own| own == operation)
    }
}

impl Datapath<'_> {
    fn count(&self, is_meant: impl Fn(Operation) -> bool) -> f64 {
        self.counts
            .iter()
            .filter(|own| is_meant(*own.0))
            .map(|own| own.1)
            .sum()
    }

    fn add_step(&self, b: &mut Builder<'_>, rom: MemId, has_barrel: bool) {
        let now = self.fetch(b, rom);
        let results = self.results(b, &now, has_barrel);
        let writes = b.any(&Vec::from_iter(results.iter().map(|arm| arm.0)));
        b.name = Some("result".into());
        let result = b.one_of(WORD_BITS, &results);
        let slot = b.slice(now.target, 0, self.engine.slot_bits);
        b.op(
            Kind::Store(self.engine.slots),
            0,
            vec![slot, result, writes],
        );
        for (&operation, &is) in &now.is {
            if let Operation::Store(array) = operation {
                let (memory, index) = self.place(b, array, now.operands[0]);
                let word = b.slice(now.operands[1], 0, self.program.memories[memory].width);
                b.op(Kind::Store(memory), 0, vec![index, word, is]);
            }
        }
        self.add_prints(b, &now);

        let iterates = |operation| is_shift(operation) && !has_barrel;
        let stops = |operation| iterates(operation) || operation == Operation::Leave;
        let is_branch = now.is(b, Operation::Branch);
        let is_odd = b.slice(now.operands[0], 0, 1);
        let is_taken = b.and(is_branch, is_odd);
        let address = b.slice(now.target, 0, self.engine.address_bits);
        let has_stopped = now.is_any(b, stops);
        let mut exits = vec![
            Exit {
                condition: b.not(has_stopped),
                target: Target::Jump(self.step),
                args: vec![b.select(is_taken, address, now.following)],
                count: self.count(|operation| !stops(operation)),
            },
            Exit {
                condition: now.is(b, Operation::Leave),
                target: Target::Return,
                args: vec![now.target],
                count: self.count(|operation| operation == Operation::Leave),
            },
        ];
        if self.counts.keys().copied().any(iterates) {
            exits.push(self.add_iterative_shifter(b, &now));
        }
        b.function.blocks[self.step].exits = exits;
    }

    fn fetch(&self, b: &mut Builder<'_>, rom: MemId) -> Fetched {
        let Engine {
            slot_bits,
            target_bits,
            ..
        } = *self.engine;
        let address = b.function.add_param(self.step, self.engine.address_bits);
        b.function.ops[address].name = Some("address".into());
        let always = b.truth(true);
        let width = self.program.memories[rom].width;
        let word = b.op(Kind::Load(rom), width, vec![address, always]);
        let operands = [0, slot_bits].map(|low| {
            let slot = b.slice(word, low, slot_bits);
            b.op(Kind::Load(self.engine.slots), WORD_BITS, vec![slot, always])
        });
        let low = 2 * slot_bits + target_bits;
        let number = b.slice(word, low, width - low);
        let operations = self.counts.keys().zip(0..);
        Fetched {
            is: operations
                .map(|(&own, code)| (own, b.with_constant(Kind::Eq, number, code)))
                .collect(),
            operands,
            target: b.slice(word, 2 * slot_bits, target_bits),
            following: b.with_constant(Kind::Add, address, 1),
        }
    }

    fn place(&self, b: &mut Builder<'_>, array: Array, index: OpId) -> (MemId, OpId) {
        let id = match array {
            Array::Slots => self.engine.slots,
            Array::Own(id) => id,
        };
        let memory = &self.program.memories[id];
        match memory.words {
            1 => (id, b.truth(false)),
            _ => (id, b.slice(index, 0, memory.index_bits())),
        }
    }

    /// Each word that a step can write, after its condition.
    fn results(&self, b: &mut Builder<'_>, now: &Fetched, has_barrel: bool) -> Vec<(OpId, OpId)> {
        let [left, right] = now.operands;
        let [wide_left, wide_right] = now.operands.map(|own| b.resize(own, WORD_BITS + 1, false));
        let difference = b.binary(Kind::Sub, wide_left, wide_right);
        // One look-up table for each bit does all three.
        let [and, or, xor] =
            [Kind::And, Kind::Or, Kind::Xor].map(|kind| b.binary(kind, left, right));
        let [is_and, is_or] = [Operation::And, Operation::Or].map(|own| now.is(b, own));
        let either = b.select(is_or, or, xor);
        let bitwise = b.select(is_and, and, either);
        let mut results = Vec::new();
        for (&operation, &is) in &now.is {
            let value = match operation {
                Operation::Add => b.binary(Kind::Add, left, right),
                Operation::Subtract => difference,
                Operation::Less => b.sign(difference),
                Operation::And | Operation::Or | Operation::Xor => bitwise,
                Operation::Multiply => b.binary(Kind::Mul { signed: false }, left, right),
                Operation::ShiftLeft if has_barrel => barrel(b, Kind::ShiftLeft, now),
                Operation::ShiftRight if has_barrel => {
                    barrel(b, Kind::ShiftRight { signed: false }, now)
                }
                Operation::Load(array) => {
                    let (memory, index) = self.place(b, array, left);
                    b.op(
                        Kind::Load(memory),
                        self.program.memories[memory].width,
                        vec![index, is],
                    )
                }
                _ => continue,
            };
            results.push((is, b.resize(value, WORD_BITS, false)));
        }
        results
    }

    fn add_prints(&self, b: &mut Builder<'_>, now: &Fetched) {
        let is_print = now.is(b, Operation::Print);
        let value = b.concat(vec![now.operands[1], now.operands[0]]);
        for ((kind, format), number) in self.code.prints.iter().zip(0..) {
            let mut args = Vec::from_iter(format.iter().map(|&own| b.constant(WORD_BITS, own)));
            args.extend((*kind == PrintKind::Value).then_some(value));
            let is_meant = b.with_constant(Kind::Eq, now.target, number);
            args.push(b.and(is_print, is_meant));
            b.op(Kind::Print(*kind), 0, args);
        }
    }

    /// A loop that moves the word one place in each turn. Returns the step's exit to it.
    fn add_iterative_shifter(&self, b: &mut Builder<'_>, now: &Fetched) -> Exit {
        let count = self.count(is_shift);
        let turn = b.function.add_block("shift", Loc::default());
        b.function.blocks[turn].hints.unroll = Some(1);
        let (low, is_small) = amount(b, now);
        let is_large = b.not(is_small);
        let is_left = now.is(b, Operation::ShiftLeft);
        let slot = b.slice(now.target, 0, self.engine.slot_bits);
        let entry = Exit {
            condition: now.is_any(b, is_shift),
            target: Target::Jump(turn),
            args: vec![now.operands[0], b.concat(vec![is_large, low])],
            count,
        };

        b.block = turn;
        let [word, places] =
            [WORD_BITS, AMOUNT_BITS + 1].map(|width| b.function.add_param(turn, width));
        let is_done = b.with_constant(Kind::Eq, places, 0);
        b.op(Kind::Store(self.engine.slots), 0, vec![slot, word, is_done]);
        let up = b.shift(Kind::ShiftLeft, word, 1);
        let down = b.shift(Kind::ShiftRight { signed: false }, word, 1);
        let again = Exit {
            condition: b.not(is_done),
            target: Target::Jump(turn),
            args: vec![
                b.select(is_left, up, down),
                b.with_constant(Kind::Sub, places, 1),
            ],
            count: count * CYCLES_OF_A_SHIFT,
        };
        let done = Exit {
            condition: is_done,
            target: Target::Jump(self.step),
            args: vec![now.following],
            count,
        };
        b.function.blocks[turn].exits = vec![again, done];
        entry
    }
}
