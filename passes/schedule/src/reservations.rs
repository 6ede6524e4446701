//! Gives each access a port of its RAM, cycle by cycle or modulo an interval.

use crate::system::System;
use crate::{Cycle, PortUse};
use cdfg::predicate::Predicates;
use cdfg::{MemId, OpId};
use rustc_hash::{FxHashMap, FxHashSet};

/// The accesses in one cycle on one port, which exclude each other.
const MOST_SHARERS: usize = 3;

struct User {
    op: OpId,
    cycle: Cycle,
    /// Its operands come early enough to pass one more multiplexer.
    may_share: bool,
}

#[derive(Default)]
pub struct Reservations {
    users: FxHashMap<(MemId, Cycle, u32, u32), Vec<User>>,
    busy: FxHashSet<(MemId, Cycle)>,
    pub ports: FxHashMap<OpId, PortUse>,
}

fn copies(system: &System<'_>, memory: MemId) -> u32 {
    system.context.program.memories[memory].copies()
}

impl Reservations {
    /// Whether the RAM is used in the slot before this one or after it.
    pub fn is_beside(&self, memory: MemId, slot: Cycle, interval: Option<Cycle>) -> bool {
        let interval = interval.unwrap_or(Cycle::MAX);
        let before = slot.checked_sub(1).unwrap_or(interval - 1);
        [before, (slot + 1) % interval]
            .iter()
            .any(|&other| self.busy.contains(&(memory, other)))
    }

    /// Takes a port in `cycle`, if one is free. `slot` is the cycle modulo the interval.
    pub fn reserve(
        &mut self,
        system: &System<'_>,
        (op, memory): (OpId, MemId),
        (cycle, slot): (Cycle, Cycle),
        may_share: bool,
        predicates: &mut Predicates,
    ) -> bool {
        let function = system.context.function;
        let copies = copies(system, memory);
        let is_store = function.ops[op].kind.has_effect();
        // Loads and stores start from opposite sides, which keeps most ports to one kind.
        let choices: Vec<(std::ops::Range<u32>, u32)> = match is_store {
            _ if system.has_one_port(memory) => vec![(0..1, 0)],
            true => vec![(0..copies, 1), (0..copies, 0)],
            false => (0..2)
                .flat_map(|side| (0..copies).map(move |copy| (copy..copy + 1, side)))
                .collect(),
        };
        let mut fits = |(range, side): &&(std::ops::Range<u32>, u32), sharing: bool| {
            let users: Vec<&User> = range
                .clone()
                .filter_map(|copy| self.users.get(&(memory, slot, copy, *side)))
                .flatten()
                .collect();
            let mut excludes = |user: &&User| {
                let guards = function.ops[user.op]
                    .predicate()
                    .zip(function.ops[op].predicate());
                user.cycle == cycle
                    && user.may_share
                    && guards.is_some_and(|(a, b)| predicates.exclusive(function, a, b))
            };
            users.is_empty() != sharing
                && users.len() < MOST_SHARERS * range.len()
                && users.iter().all(&mut excludes)
        };
        let shared = choices
            .iter()
            .find(|choice| may_share && fits(choice, true));
        let Some((range, side)) = shared
            .or_else(|| choices.iter().find(|choice| fits(choice, false)))
            .cloned()
        else {
            return false;
        };
        self.busy.insert((memory, slot));
        self.ports.insert(
            op,
            PortUse {
                copy: range.start,
                side,
                is_guarded: system.context.program.is_read_exactly(memory),
            },
        );
        for copy in range {
            let users = self.users.entry((memory, slot, copy, side)).or_default();
            users.push(User {
                op,
                cycle,
                may_share,
            });
            for user in users.iter().filter(|_| users.len() > 1) {
                self.ports.entry(user.op).or_default().is_guarded = true;
            }
        }
        true
    }
}
