//! Puts calls of the datapath in place of the blocks that have become microcode.
//!
//! A block that other code leads to stays as a stub: it stores what the microcode needs, calls, and takes the way out
//! whose number comes back. The function keeps its paths, so each definition still dominates its uses.

use super::assemble::Listing;
use super::code::{Slot, WORD_BITS};
use super::engine::Engine;
use crate::control::results::call_unit;
use crate::control::ssa::{substitute, used_in};
use cdfg::cfg::Edge;
use cdfg::{Block, BlockId, Builder, Exit, Fault, Function, IdVec, Kind, OpId, Target};
use std::collections::{BTreeMap, BTreeSet};

/// How often the profiled run enters this function's microcode.
pub fn calls(function: &Function, listing: &Listing) -> f64 {
    entries(function, listing).values().sum()
}

/// The blocks at which the microcode is entered, and how often.
fn entries(function: &Function, listing: &Listing) -> BTreeMap<BlockId, f64> {
    let mut entries = BTreeMap::new();
    if listing.addresses.contains_key(&function.entry) {
        entries.insert(function.entry, function.blocks[function.entry].count());
    }
    let cfg = function.cfg();
    for &block in listing.addresses.keys() {
        for edge in &cfg.incoming[block] {
            if !listing.addresses.contains_key(&edge.block) || listing.ways_out.contains_key(edge) {
                *entries.entry(block).or_default() +=
                    function.blocks[edge.block].exits[edge.exit].count;
            }
        }
    }
    entries
}

struct Stubs<'s> {
    /// As it was.
    original: &'s Function,
    homes: IdVec<OpId, Option<BlockId>>,
    listing: &'s Listing,
    engine: &'s Engine,
    ways_out: BTreeMap<Edge, BlockId>,
}

pub fn replace_blocks(function: &mut Function, listing: &Listing, engine: &Engine) {
    if listing.addresses.is_empty() {
        return;
    }
    let original = function.clone();
    let mut stubs = Stubs {
        homes: original.homes(),
        original: &original,
        listing,
        engine,
        ways_out: BTreeMap::new(),
    };
    for &block in &original.cfg().order {
        match listing.addresses.contains_key(&block) {
            true => function.blocks[block] = Block::default(),
            false => stubs.read_registers(function, block),
        }
    }
    for &edge in listing.ways_out.keys() {
        let block = stubs.add_way_out(function, edge);
        stubs.ways_out.insert(edge, block);
    }
    for (block, count) in entries(&original, listing) {
        stubs.add_entry(function, block, count);
    }
}

impl Stubs<'_> {
    fn is_microcoded(&self, value: OpId) -> bool {
        self.homes[value].is_some_and(|home| self.listing.addresses.contains_key(&home))
    }

    fn read_registers(&self, function: &mut Function, block: BlockId) {
        let used = used_in(function, &[block]);
        substitute(function, &[block], |b| {
            let read = |value: OpId| {
                let registers = self.listing.registers.get(&value)?;
                let whole = join(b, value, |b, word, width| {
                    let operands = vec![b.truth(false), b.truth(true)];
                    b.op(Kind::Load(registers[word]), width, operands)
                });
                Some((value, whole))
            };
            used.into_iter().filter_map(read).collect()
        });
    }

    fn index(&self, b: &mut Builder<'_>, slot: Slot) -> OpId {
        b.constant(self.engine.slot_bits, slot.0.into())
    }

    fn add_way_out(&self, function: &mut Function, edge: Edge) -> BlockId {
        let from = &self.original.blocks[edge.block];
        let exit = &from.exits[edge.exit];
        let block = function.add_block(from.name.clone(), from.loc);
        let mut b = Builder::new(function, block);
        let read = |&value: &OpId| {
            if !self.is_microcoded(value) {
                return value;
            }
            join(&mut b, value, |b, word, width| {
                let slot = self.listing.values[&value].words[word];
                let operands = vec![self.index(b, slot), b.truth(true)];
                let loaded = b.op(Kind::Load(self.engine.slots), WORD_BITS, operands);
                b.slice(loaded, 0, width)
            })
        };
        let args = exit.args.iter().map(read).collect();
        function.leave(block, exit.target, args, exit.count);
        block
    }

    /// The blocks that can run before the microcode is left again.
    fn reached_from(&self, entry: BlockId) -> Vec<BlockId> {
        cdfg::cfg::postorder(entry, self.original.blocks.len(), |block| {
            let exits = self.original.blocks[block].exits.iter().enumerate();
            let inside =
                exits.filter(|&(exit, _)| !self.ways_out.contains_key(&Edge { block, exit }));
            inside
                .filter_map(|(_, exit)| exit.target.successor())
                .collect()
        })
    }

    fn add_entry(&self, function: &mut Function, entry: BlockId, count: f64) {
        let old = &self.original.blocks[entry];
        function.blocks[entry] = Block {
            name: old.name.clone(),
            loc: old.loc,
            params: old.params.clone(),
            ..Block::default()
        };
        let reached = self.reached_from(entry);
        let mut given = used_in(self.original, &reached);
        given.retain(|&value| !self.is_microcoded(value));
        given.extend(&old.params);
        let mut b = Builder::new(function, entry);
        for value in given {
            self.store(&mut b, value);
        }
        let address = b.constant(
            self.engine.address_bits,
            self.listing.addresses[&entry].into(),
        );
        let results = [self.engine.target_bits];
        let number = call_unit(&mut b, self.engine.function, vec![address], &results, count)[0];
        self.dispatch(&mut b, number, &BTreeSet::from_iter(reached), count);
    }

    /// Unless no instruction reads it.
    fn store(&self, b: &mut Builder<'_>, value: OpId) {
        let words = self
            .listing
            .values
            .get(&value)
            .into_iter()
            .flat_map(|own| &own.words);
        for (&slot, low) in words.zip((0..).step_by(WORD_BITS as usize)) {
            let word = b.slice(value, low, WORD_BITS.min(b.width(value) - low));
            let operands = vec![
                self.index(b, slot),
                b.resize(word, WORD_BITS, false),
                b.truth(true),
            ];
            b.op(Kind::Store(self.engine.slots), 0, operands);
        }
    }

    fn dispatch(&self, b: &mut Builder<'_>, number: OpId, reached: &BTreeSet<BlockId>, count: f64) {
        let possible = || {
            self.ways_out
                .iter()
                .filter(|(edge, _)| reached.contains(&edge.block))
        };
        let taken = |edge: &Edge| self.original.blocks[edge.block].exits[edge.exit].count;
        let total: f64 = possible().map(|(edge, _)| taken(edge)).sum();
        let ways = possible().count();
        for (edge, &block) in possible() {
            let condition = match ways {
                1 => b.truth(true),
                _ => b.with_constant(Kind::Eq, number, self.listing.ways_out[edge].into()),
            };
            b.function.blocks[b.block].exits.push(Exit {
                condition,
                target: Target::Jump(block),
                args: Vec::new(),
                count: count * taken(edge) / total.max(f64::MIN_POSITIVE),
            });
        }
        if ways == 0 {
            b.function
                .leave(b.block, Target::Fault(Fault::Unreachable), Vec::new(), 0.0);
        }
    }
}

/// A copy of `value`, from its words. `word` is given the position and the width of each.
fn join(
    b: &mut Builder<'_>,
    value: OpId,
    mut word: impl FnMut(&mut Builder<'_>, usize, u32) -> OpId,
) -> OpId {
    let width = b.width(value);
    let lows = (0..width).step_by(WORD_BITS as usize).enumerate().rev();
    let parts = lows
        .map(|(position, low)| word(b, position, WORD_BITS.min(width - low)))
        .collect();
    b.concat(parts)
}
