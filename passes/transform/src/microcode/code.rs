//! The instructions, and the RAM whose words are their operands.

use cdfg::{MemId, Memory, PrintKind};
use rustc_hash::FxHashMap;

pub const WORD_BITS: u32 = 32;

/// A word of the RAM.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Slot(pub u32);

pub const ZERO: Slot = Slot(0);

/// Unless it says otherwise, it puts its result into the slot `target`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Operation {
    Add,
    Subtract,
    /// Unsigned.
    Less,
    And,
    Or,
    Xor,
    Multiply,
    /// By 32 places or more, a shift gives zero.
    ShiftLeft,
    ShiftRight,
    Load(Array),
    /// Its operands are the index and the word.
    Store(Array),
    /// Entry `target` of the prints. The operands are the low and the high half of its value.
    Print,
    /// Goes on at `target` if the first operand is odd.
    Branch,
    /// Returns `target` to the caller.
    Leave,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Array {
    Slots,
    Own(MemId),
}

#[derive(Clone, Copy)]
pub struct Instruction {
    pub operation: Operation,
    pub operands: [Slot; 2],
    pub target: u32,
    /// How often the profiled run reaches it.
    pub count: f64,
}

/// A print with its constant operands.
pub type Print = (PrintKind, Vec<u128>);

pub struct Code {
    pub instructions: Vec<Instruction>,
    pub prints: Vec<Print>,
    /// What each slot starts with.
    pub slots: Vec<u128>,
    /// The count of the instructions that come next.
    pub count: f64,
    constants: FxHashMap<u32, Slot>,
    known: FxHashMap<Slot, u32>,
    /// The first slot of each memory that has moved into the RAM.
    bases: FxHashMap<MemId, u32>,
    /// Every block uses these for the values that it does not hand on.
    scratch: Vec<Slot>,
    scratch_in_use: usize,
}

impl Default for Code {
    fn default() -> Self {
        Self {
            instructions: Vec::new(),
            prints: Vec::new(),
            slots: vec![0],
            count: 0.0,
            constants: FxHashMap::from_iter([(0, ZERO)]),
            known: FxHashMap::from_iter([(ZERO, 0)]),
            bases: FxHashMap::default(),
            scratch: Vec::new(),
            scratch_in_use: 0,
        }
    }
}

impl Code {
    pub fn new_slot(&mut self) -> Slot {
        self.slots.push(0);
        Slot(self.slots.len() as u32 - 1)
    }

    pub fn constant(&mut self, value: u32) -> Slot {
        if let Some(&slot) = self.constants.get(&value) {
            return slot;
        }
        let slot = self.new_slot();
        self.slots[slot.0 as usize] = value.into();
        self.constants.insert(value, slot);
        self.known.insert(slot, value);
        slot
    }

    pub fn value_of(&self, slot: Slot) -> Option<u32> {
        self.known.get(&slot).copied()
    }

    /// Gives a memory a slot for every index that its bits can form, and returns the first.
    pub fn take_in(&mut self, id: MemId, memory: &Memory) -> u32 {
        *self.bases.entry(id).or_insert_with(|| {
            let base = self.slots.len() as u32;
            let words = (0..1 << memory.index_bits()).map(|index| memory.initial(index));
            self.slots.extend(words);
            base
        })
    }

    pub fn base_of(&self, memory: MemId) -> Option<u32> {
        self.bases.get(&memory).copied()
    }

    pub fn start_block(&mut self, count: f64) {
        (self.count, self.scratch_in_use) = (count, 0);
    }

    /// A slot that holds its value until the next block starts.
    pub fn scratch(&mut self) -> Slot {
        if self.scratch_in_use == self.scratch.len() {
            let slot = self.new_slot();
            self.scratch.push(slot);
        }
        self.scratch_in_use += 1;
        self.scratch[self.scratch_in_use - 1]
    }

    pub fn is_scratch(&self, slot: Slot) -> bool {
        self.scratch
            .binary_search_by_key(&slot.0, |own| own.0)
            .is_ok()
    }

    pub fn here(&self) -> u32 {
        self.instructions.len() as u32
    }

    /// Returns its address.
    pub fn emit(&mut self, operation: Operation, operands: [Slot; 2], target: u32) -> u32 {
        self.instructions.push(Instruction {
            operation,
            operands,
            target,
            count: self.count,
        });
        self.here() - 1
    }

    pub fn copy(&mut self, to: Slot, from: Slot) {
        self.emit(Operation::Or, [from, ZERO], to.0);
    }

    /// A branch whose target [`Self::aim`] gives later.
    pub fn branch(&mut self, condition: Slot) -> u32 {
        self.emit(Operation::Branch, [condition, ZERO], 0)
    }

    pub fn aim(&mut self, branch: u32, address: u32) {
        self.instructions[branch as usize].target = address;
    }

    /// What `body` emits runs only if `condition`, which is 0 or 1, is 0.
    pub fn unless(&mut self, condition: Slot, body: impl FnOnce(&mut Self)) {
        if condition == ZERO {
            return body(self);
        }
        let branch = self.branch(condition);
        body(self);
        self.aim(branch, self.here());
    }

    /// The slot of the result, which is an operand's or a constant's if nothing needs computing.
    pub fn compute(&mut self, operation: Operation, left: Slot, right: Slot) -> Slot {
        use Operation::{Add, And, Less, Multiply, Or, ShiftLeft, ShiftRight, Subtract, Xor};
        match (operation, self.value_of(left), self.value_of(right)) {
            (Add | Subtract | Or | Xor | ShiftLeft | ShiftRight, _, Some(0))
            | (And, _, Some(u32::MAX)) => left,
            (Add | Or | Xor, Some(0), _) => right,
            (And | Multiply | ShiftLeft | ShiftRight, Some(0), _)
            | (And | Multiply | Less, _, Some(0))
            | (ShiftLeft | ShiftRight, _, Some(WORD_BITS..)) => ZERO,
            (Add, Some(left), Some(right)) => self.constant(left.wrapping_add(right)),
            (Xor, Some(left), Some(right)) => self.constant(left ^ right),
            (ShiftLeft, Some(left), Some(right)) => self.constant(left << right),
            _ => {
                let result = self.scratch();
                self.emit(operation, [left, right], result.0);
                result
            }
        }
    }

    pub fn with_constant(&mut self, operation: Operation, left: Slot, right: u32) -> Slot {
        let right = self.constant(right);
        self.compute(operation, left, right)
    }
}
