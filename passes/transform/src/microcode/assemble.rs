//! Translates blocks into instructions.

use super::arithmetic::Number;
use super::code::{Array, Code, Operation, Slot, WORD_BITS, ZERO};
use crate::control::ssa::used_in;
use cdfg::cfg::Edge;
use cdfg::{
    BlockId, Exit, FuncId, Function, Holds, Kind, MemId, Memory, Op, OpId, Program, Reads, Target,
};
use std::collections::{BTreeMap, BTreeSet};

/// A table with a wider index stays logic.
const WIDEST_TABLE_INDEX: u32 = 8;

/// Where one function's microcode and values are.
#[derive(Default)]
pub struct Listing {
    pub addresses: BTreeMap<BlockId, u32>,
    pub values: BTreeMap<OpId, Number>,
    /// The number with which each way out of the microcode returns.
    pub ways_out: BTreeMap<Edge, u32>,
    /// The words of the values that other blocks read.
    pub registers: BTreeMap<OpId, Vec<MemId>>,
}

struct Assembler<'a> {
    program: &'a Program,
    function: &'a Function,
    chosen: &'a BTreeSet<BlockId>,
    code: &'a mut Code,
    listing: Listing,
    /// Each branch with the block that it leads to.
    jumps: Vec<(u32, BlockId)>,
}

/// The instructions that a visit takes at most, or `None` if the datapath cannot do all that the block does.
pub fn length(program: &Program, function: &Function, block: BlockId) -> Option<u32> {
    let (chosen, mut code) = (
        BTreeSet::from_iter(function.blocks[block].successors()),
        Code::default(),
    );
    let mut assembler = Assembler::new(program, function, &chosen, &mut code);
    for &op in &function.blocks[block].ops {
        assembler.add_operation(op)?;
    }
    assembler.add_exits(block, None);
    Some(code.here())
}

/// Each of the `chosen` blocks must have a [`length`].
pub fn blocks(
    program: &mut Program,
    id: FuncId,
    chosen: &BTreeSet<BlockId>,
    code: &mut Code,
) -> Listing {
    let registers = add_registers(program, id, chosen);
    let function = &program.functions[id];
    let mut order = function.cfg().order.clone();
    order.retain(|block| chosen.contains(block));
    let homes = function.homes();
    let mut handed_on = BTreeSet::new();
    for &block in &order {
        let used = used_in(function, &[block]).into_iter();
        handed_on.extend(used.filter(|&value| homes[value] != Some(block)));
    }
    let mut assembler = Assembler::new(program, function, chosen, code);
    assembler.listing.registers = registers;
    for (position, &block) in order.iter().enumerate() {
        assembler
            .listing
            .addresses
            .insert(block, assembler.code.here());
        assembler.code.start_block(function.blocks[block].count());
        for value in function.blocks[block].values() {
            assembler.add_operation(value);
            assembler.publish(value, handed_on.contains(&value));
        }
        assembler.add_exits(block, order.get(position + 1).copied());
    }
    let Assembler { listing, jumps, .. } = assembler;
    for (branch, block) in jumps {
        code.aim(branch, listing.addresses[&block]);
    }
    listing
}

/// For each word of the values that the `chosen` blocks compute and others use.
fn add_registers(
    program: &mut Program,
    id: FuncId,
    chosen: &BTreeSet<BlockId>,
) -> BTreeMap<OpId, Vec<MemId>> {
    let function = &program.functions[id];
    let homes = function.homes();
    let mut others = function.cfg().order.clone();
    others.retain(|block| !chosen.contains(block));
    let mut registers = BTreeMap::new();
    for value in used_in(function, &others) {
        if !homes[value].is_some_and(|home| chosen.contains(&home)) {
            continue;
        }
        let op = &function.ops[value];
        let words = (0..op.width).step_by(WORD_BITS as usize).map(|low| {
            let name = op.name.as_deref().unwrap_or("value").into();
            let width = WORD_BITS.min(op.width - low);
            program.memories.push(Memory::new(name, op.loc, width, 1))
        });
        registers.insert(value, words.collect());
    }
    registers
}

impl<'a> Assembler<'a> {
    fn new(
        program: &'a Program,
        function: &'a Function,
        chosen: &'a BTreeSet<BlockId>,
        code: &'a mut Code,
    ) -> Self {
        Self {
            program,
            function,
            chosen,
            code,
            listing: Listing::default(),
            jumps: Vec::new(),
        }
    }

    /// A parameter, or a value from outside the microcode, gets its slots when it is first named.
    fn number(&mut self, value: OpId) -> Number {
        let width = self.function.width(value);
        if let Some(bits) = self.function.value_of(value) {
            return self.code.number(width, bits);
        }
        let own = self.listing.values.entry(value);
        own.or_insert_with(|| Number::new(width, |_| self.code.new_slot()))
            .clone()
    }

    fn add_operation(&mut self, id: OpId) -> Option<()> {
        let op = &self.function.ops[id];
        let args: Vec<Number> = op.args.iter().map(|&arg| self.number(arg)).collect();
        let result = match op.kind {
            Kind::Param => self.number(id),
            Kind::Load(memory) | Kind::Lookup(memory) | Kind::Store(memory) => {
                let word = self.access(op, memory, &args)?;
                Number::new(op.width, |_| word)
            }
            Kind::Print(kind) => {
                let (condition, rest) = args.split_last()?;
                let (format, value) = rest.split_at(rest.len().saturating_sub(1));
                let format = format
                    .iter()
                    .map(|own| self.code.value_of(own.word(0)).map(u128::from));
                let print = (kind, format.collect::<Option<_>>()?);
                let halves = [0, 1].map(|half| value.first().map_or(ZERO, |own| own.word(half)));
                let known = self.code.prints.iter().position(|other| *other == print);
                let number = known.unwrap_or(self.code.prints.len());
                self.code.prints.extend(known.is_none().then_some(print));
                self.only_if(condition, |code| {
                    _ = code.emit(Operation::Print, halves, number as u32)
                });
                return Some(());
            }
            kind => self.code.evaluate(kind, op.width, &args)?,
        };
        self.listing.values.insert(id, result);
        Some(())
    }

    fn only_if(&mut self, condition: &Number, body: impl FnOnce(&mut Code)) {
        let fails = self
            .code
            .with_constant(Operation::Xor, condition.word(0), 1);
        self.code.unless(fails, body);
    }

    /// Returns the word that a load gives.
    fn access(&mut self, op: &Op, id: MemId, args: &[Number]) -> Option<Slot> {
        let memory = &self.program.memories[id];
        let is_table = op.kind == Kind::Lookup(id);
        if memory.holds != Holds::Variable
            || memory.reads != Reads::Freely
            || memory.width > WORD_BITS
            || is_table && memory.index_bits() > WIDEST_TABLE_INDEX
        {
            return None;
        }
        let base = match is_table {
            true => Some(self.code.take_in(id, memory)),
            false => self.code.base_of(id),
        };
        let index = if memory.words == 1 && !is_table {
            ZERO
        } else {
            args[0].word(0)
        };
        let index = self
            .code
            .with_constant(Operation::Add, index, base.unwrap_or(0));
        let array = base.map_or(Array::Own(id), |_| Array::Slots);
        let fixed = base.and(self.code.value_of(index)).map(Slot);
        if let [_, value, condition] = args {
            self.only_if(condition, |code| match fixed {
                Some(slot) => code.copy(slot, value.word(0)),
                None => _ = code.emit(Operation::Store(array), [index, value.word(0)], 0),
            });
            return Some(ZERO);
        }
        let word = self.code.scratch();
        match fixed {
            Some(slot) => self.code.copy(word, slot),
            None => {
                _ = self
                    .code
                    .emit(Operation::Load(array), [index, ZERO], word.0)
            }
        }
        Some(word)
    }

    /// Puts a value where other blocks find it.
    fn publish(&mut self, value: OpId, is_handed_on: bool) {
        let Some(number) = self.listing.values.get_mut(&value) else {
            return;
        };
        for word in number.words.iter_mut().filter(|_| is_handed_on) {
            if self.code.is_scratch(*word) {
                let lasting = self.code.new_slot();
                self.code.copy(lasting, std::mem::replace(word, lasting));
            }
        }
        let registers = self.listing.registers.get(&value).into_iter().flatten();
        for (&register, &word) in registers.zip(&number.words) {
            self.code
                .emit(Operation::Store(Array::Own(register)), [ZERO, word], 0);
        }
    }

    /// The last exit needs no test. `next` is the block whose instructions follow.
    fn add_exits(&mut self, block: BlockId, next: Option<BlockId>) {
        let exits = &self.function.blocks[block].exits;
        let mut branches = Vec::new();
        for exit in &exits[..exits.len() - 1] {
            let condition = self.number(exit.condition);
            branches.push(self.code.branch(condition.word(0)));
        }
        for (position, exit) in exits.iter().enumerate().rev() {
            self.code.count = exit.count;
            if let Some(&branch) = branches.get(position) {
                self.code.aim(branch, self.code.here());
            }
            match exit.target {
                Target::Jump(to) if self.chosen.contains(&to) => {
                    self.pass_arguments(exit, to);
                    if position > 0 || next != Some(to) {
                        let always = self.code.constant(1);
                        self.jumps.push((self.code.branch(always), to));
                    }
                }
                _ => {
                    let number = self.listing.ways_out.len() as u32;
                    self.listing.ways_out.insert(
                        Edge {
                            block,
                            exit: position,
                        },
                        number,
                    );
                    self.code.emit(Operation::Leave, [ZERO; 2], number);
                }
            }
        }
    }

    /// All at once: a word that an earlier copy would overwrite is saved first.
    fn pass_arguments(&mut self, exit: &Exit, to: BlockId) {
        let mut copies: Vec<(Slot, Slot)> = Vec::new();
        for (&param, &arg) in self.function.blocks[to].params.iter().zip(&exit.args) {
            let (param, arg) = (self.number(param), self.number(arg));
            for (to, mut from) in param.words.into_iter().zip(arg.words) {
                if to == from {
                    continue;
                }
                if copies.iter().any(|&(overwritten, _)| overwritten == from) {
                    let saved = self.code.scratch();
                    self.code.copy(saved, std::mem::replace(&mut from, saved));
                }
                copies.push((to, from));
            }
        }
        for (to, from) in copies {
            self.code.copy(to, from);
        }
    }
}
