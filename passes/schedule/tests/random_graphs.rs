//! Every constraint holds in the schedules of random loops, by a check that shares nothing with the solver.

use cdfg::{
    BlockId, Builder, Exit, FuncId, Function, Kind, Loc, Memory, Program, Storage, Target, roots,
};
use slackline_schedule::{
    Goals, Multicycle, Objective, Options, Schedule, ValueSet, reads_ram, schedule,
};
use std::collections::HashMap;
use target::Device;

const BODY: BlockId = BlockId(1);

fn random_loop(seed: u64, operations: usize) -> Program {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut program = Program::default();
    let memories = [1, 1, 2].map(|copies| {
        program.memories.push(Memory {
            storage: Storage::Ram { copies },
            ..Memory::new("a".into(), Loc::default(), 32, 256)
        })
    });
    let mut function = Function::new("main", vec![32]);
    function.add_block("body", Loc::default());
    let mut values = vec![function.add_param(BODY, 32), function.add_param(BODY, 32)];
    let zero = function.constant(32, 0);
    function.leave(function.entry, Target::Jump(BODY), vec![zero; 2], 1.0);
    let mut b = Builder::new(&mut function, BODY);
    for _ in 0..operations {
        let [left, right] = [(); 2].map(|()| values[random.usize(..values.len())]);
        let index = b.slice(left, 3, 8);
        let always = b.truth(true);
        match random.usize(..10) {
            0 => _ = b.op(Kind::Store(memories[0]), 0, vec![index, right, always]),
            1..=3 => values.push(b.op(
                Kind::Load(memories[random.usize(..3)]),
                32,
                vec![index, always],
            )),
            choice => values.push(b.binary(
                [Kind::Add, Kind::Sub, Kind::Mul { signed: false }][choice % 3],
                left,
                right,
            )),
        }
    }
    let [carried, tested] = [(); 2].map(|()| values[random.usize(..values.len())]);
    let next = b.with_constant(Kind::Add, values[0], 1);
    let goes_on = b.binary(Kind::Less { signed: false }, tested, values[0]);
    let stops = b.not(goes_on);
    let result = values
        .iter()
        .fold(zero, |all, &value| b.binary(Kind::Sub, value, all));
    function.blocks[BODY].exits = vec![
        Exit {
            condition: goes_on,
            target: Target::Jump(BODY),
            args: vec![next, carried],
            count: 1000.0,
        },
        Exit {
            condition: stops,
            target: Target::Return,
            args: vec![result],
            count: 1.0,
        },
    ];
    program.functions.push(function);
    program
}

fn scheduled(
    program: &Program,
    device: &Device,
    clock: u32,
    multicycle: Multicycle,
    objective: Objective,
) -> Schedule {
    let options = Options {
        device,
        clock,
        multicycle,
        objective,
        cutoff_percent: (multicycle == Multicycle::Profile).then_some(100.0),
        cycles_per_alm: 0.0,
        limits: &target::Limits::default(),
        loss_of_yield: None,
        worth_of_period: 1.0,
        resting: &[],
        goals: Goals::Dilated,
    };
    schedule(program, &options, Some(&ValueSet::default()))
}

#[test]
fn every_constraint_holds() {
    let device = Device::built_in("de4-530").unwrap();
    let mut pipelined = 0;
    for seed in 0..900 {
        let flow =
            [Multicycle::Off, Multicycle::Static, Multicycle::Profile][seed as usize / 3 % 3];
        let objective =
            [Objective::Least, Objective::Greedy, Objective::Linear][seed as usize / 9 % 3];
        let program = random_loop(seed, 4 + seed as usize % 40);
        let clock = [3500, 6000, 9000][seed as usize % 3];
        let function = &program.functions[FuncId(0)];
        let schedule = scheduled(&program, &device, clock, flow, objective);
        assert_eq!(schedule.violations, [""; 0], "seed {seed}");
        let plan = &schedule.functions[FuncId(0)];
        let block = &function.blocks[BODY];
        let timing = &plan.blocks[BODY];
        let interval = plan.blocks[BODY].pipeline.map(|pipeline| pipeline.interval);
        pipelined += usize::from(interval.is_some());
        let ready = |value| match function.ops[value].kind {
            Kind::Param => interval.map_or(0, |interval| {
                (plan.cycle[value] + 1).saturating_sub(interval)
            }),
            kind => plan.cycle[value] + u32::from(reads_ram(&program, kind)),
        };
        let is_ready_by = |value, cycle| {
            roots(function, value)
                .iter()
                .all(|root| ready(root.0) <= cycle)
        };
        let mut ends = HashMap::new();
        let mut ports = HashMap::new();
        let mut accesses = Vec::new();
        for &id in block
            .ops
            .iter()
            .filter(|&&id| !function.ops[id].kind.is_wiring())
        {
            let op = &function.ops[id];
            let cycle = plan.cycle[id];
            assert!(
                op.args.iter().all(|&arg| is_ready_by(arg, cycle)),
                "dependence, seed {seed}"
            );
            let chained = op
                .args
                .iter()
                .flat_map(|&arg| roots(function, arg))
                .filter(|root| ready(root.0) == cycle);
            let end = chained
                .filter_map(|root| ends.get(&root.0).copied())
                .fold(device.delay.clock_to_output, u32::max)
                + device.logic_delay(function, id);
            // A path that borrows time began in an earlier cycle.
            let borrows = op
                .args
                .iter()
                .flat_map(|&arg| roots(function, arg))
                .any(|root| timing.borrowed.contains(&root.0));
            assert!(
                flow == Multicycle::Profile || !borrows,
                "borrowing, seed {seed}"
            );
            let end = if borrows {
                device.delay.clock_to_output
            } else {
                end
            };
            // It may also have ended before a register's output would be there.
            let head_start = if timing.borrowed.is_empty() {
                0
            } else {
                device.delay.clock_to_output
            };
            assert!(
                end + device.delay.setup <= clock + head_start,
                "chaining, seed {seed}"
            );
            ends.insert(
                id,
                if op.kind.memory().is_some() {
                    device.delay.ram_read
                } else {
                    end
                },
            );
            let (Some(memory), Some(port)) = (op.kind.memory(), plan.ports.get(&id)) else {
                continue;
            };
            assert!(
                ports
                    .insert(
                        (
                            memory,
                            port.copy,
                            port.side,
                            cycle % interval.unwrap_or(u32::MAX)
                        ),
                        id
                    )
                    .is_none(),
                "ports, seed {seed}"
            );
            let is_store = op.kind.has_effect();
            for &(_, _, earlier) in accesses
                .iter()
                .filter(|&&(other, was_store, _)| other == memory && (was_store || is_store))
            {
                assert!(cycle > earlier, "memory order, seed {seed}");
                assert!(
                    interval.is_none_or(|interval| earlier + interval > cycle),
                    "carried order, seed {seed}"
                );
            }
            assert!(
                !is_store || interval.is_none_or(|interval| cycle + interval > timing.exits[0]),
                "speculative store, seed {seed}"
            );
            accesses.push((memory, is_store, cycle));
        }
        for (&param, &arg) in block.params.iter().zip(&block.exits[0].args) {
            assert!(
                is_ready_by(arg, interval.map_or(timing.exits[0], |_| plan.cycle[param])),
                "recurrence, seed {seed}"
            );
        }
        assert!(
            block.exits[1]
                .operands()
                .all(|value| is_ready_by(value, timing.exits[1])),
            "exit, seed {seed}"
        );
    }
    assert!(pipelined > 100);
}

#[test]
fn the_linear_program_saves_bits_and_costs_no_cycle() {
    let device = Device::built_in("de4-530").unwrap();
    let mut bits = [0; 3];
    for seed in 0..100 {
        let program = random_loop(seed, 30);
        let schedules = [Objective::Least, Objective::Greedy, Objective::Linear]
            .map(|objective| scheduled(&program, &device, 6000, Multicycle::Off, objective));
        assert_eq!(
            schedules[2].expected_cycles, schedules[1].expected_cycles,
            "seed {seed}"
        );
        for (bits, schedule) in bits.iter_mut().zip(&schedules) {
            *bits += schedule.functions[FuncId(0)].blocks[BODY].held_bits;
        }
    }
    assert!(bits[2] < bits[1] && bits[1] < bits[0], "{bits:?}");
}

#[test]
fn the_text_form() {
    let program = random_loop(3, 5);
    insta::assert_snapshot!(format!(
        "{program}\n{}",
        scheduled(
            &program,
            &Device::built_in("de4-530").unwrap(),
            4000,
            Multicycle::Off,
            Objective::Greedy
        )
        .describe(&program)
    ));
}
