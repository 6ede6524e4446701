//! The two figures of Hadjis et al., "Profiling-Driven Multi-Cycling in FPGA High-Level Synthesis".

use cdfg::{BlockId, Builder, Exit, Function, Kind, Loc, Memory, OpId, Program, Target};
use rtl::{Arrivals, sdc};
use schedule::{Goals, Multicycle, Options};
use slackline_driver::{Design, synthesize};

/// One 32-bit addition fits this clock, and two do not.
const CLOCK: u32 = 2500;

/// A function whose first block has the parameters `b`, `c` and `taken`, loaded from three globals.
fn start() -> (Program, Function, BlockId, [OpId; 3]) {
    let mut program = Program::default();
    let mut function = Function::new("main", vec![32]);
    let entry = function.entry;
    let first = function.add_block("first", Loc::default());
    let params = [("b", 32), ("c", 32), ("taken", 1)]
        .map(|(name, width)| param(&mut function, first, name, width));
    let mut b = Builder::new(&mut function, entry);
    let always = vec![b.truth(false), b.truth(true)];
    let mut load = |width| {
        b.op(
            Kind::Load(program.memories.push(Memory::new(
                "input".into(),
                Loc::default(),
                width,
                1,
            ))),
            width,
            always.clone(),
        )
    };
    let args = vec![load(32), load(32), load(1)];
    function.leave(entry, Target::Jump(first), args, 1.0);
    (program, function, first, params)
}

fn param(function: &mut Function, block: BlockId, name: &str, width: u32) -> OpId {
    let param = function.add_param(block, width);
    function.ops[param].name = Some(name.into());
    param
}

fn additions(
    function: &mut Function,
    block: BlockId,
    start: OpId,
    operand: OpId,
    count: usize,
) -> OpId {
    let mut b = Builder::new(function, block);
    (0..count).fold(start, |sum, _| b.binary(Kind::Add, sum, operand))
}

fn finish(mut program: Program, function: Function, multicycle: Multicycle) -> Design {
    program.functions.push(function);
    cdfg::verify(&program).unwrap();
    let device = target::Device::built_in("de4-530").unwrap();
    synthesize(
        &program,
        &Options {
            device: &device,
            clock: CLOCK,
            multicycle,
            cutoff_percent: Some(0.0),
            cycles_per_alm: 0.0,
            limits: &target::Limits::default(),
            loss_of_yield: None,
            worth_of_period: 1.0,
            resting: &[],
            goals: Goals::Dilated,
            objective: schedule::Objective::Greedy,
        },
        &Default::default(),
    )
}

fn cycles(design: &Design, from: &str, to: &str) -> Option<u32> {
    let is = |keeper, name: &str| {
        design
            .netlist
            .name(keeper)
            .starts_with(&format!("{name}_r"))
    };
    design
        .paths
        .iter()
        .find(|path| is(path.from, from) && is(path.to, to))
        .map(|path| path.cycles)
}

#[test]
fn figure_1_loses_its_middle_register_and_gains_a_slack_of_two() {
    let [pipelined, multicycle] = [Multicycle::Off, Multicycle::Static].map(|flow| {
        let (program, mut function, first, [b, c, _]) = start();
        let sum = additions(&mut function, first, b, c, 2);
        function.leave(first, Target::Return, vec![sum], 1.0);
        finish(program, function, flow)
    });
    assert!(pipelined.paths.is_empty());
    assert_eq!(cycles(&multicycle, "b", "result"), Some(2));
    assert_eq!(pipelined.netlist.states(), multicycle.netlist.states());
    assert_eq!(
        pipelined.netlist.data_bits(false) - multicycle.netlist.data_bits(false),
        32
    );
    let text = sdc(&multicycle.netlist, &multicycle.paths, CLOCK);
    assert!(
        text.contains("[*]}] -setup 2\n") && text.contains("[*]}] -hold 1\n"),
        "{text}"
    );
}

fn figure_2(short_route: usize, long_route: usize) -> Design {
    let (program, mut function, first, [b, c, taken]) = start();
    let [long, short, join] =
        ["long", "short", "join"].map(|name| function.add_block(name, Loc::default()));
    let a = additions(&mut function, first, b, c, 1);
    let otherwise = Builder::new(&mut function, first).not(taken);
    for (block, condition, count) in [(long, taken, long_route), (short, otherwise, short_route)] {
        function.blocks[first].exits.push(Exit {
            condition,
            target: Target::Jump(block),
            args: Vec::new(),
            count: 1.0,
        });
        let operand = if block == long {
            c
        } else {
            function.constant(32, 0x1234_5677)
        };
        let mut b = Builder::new(&mut function, block);
        let mut value = a;
        for _ in 1..count {
            value = b.op(Kind::Sub, 32, vec![operand, value]);
        }
        function.leave(block, Target::Jump(join), vec![value], 1.0);
    }
    let phi = param(&mut function, join, "phi", 32);
    function.leave(join, Target::Return, vec![phi], 2.0);
    finish(program, function, Multicycle::Static)
}

#[test]
fn figure_2_takes_the_lesser_of_two_routes() {
    assert_eq!(cycles(&figure_2(6, 6), "b", "phi"), Some(6));
    assert_eq!(cycles(&figure_2(3, 6), "b", "phi"), Some(3));
}

#[test]
fn a_route_that_would_miss_the_lesser_count_gets_one_register_back() {
    let balanced = figure_2(8, 8);
    let unbalanced = figure_2(3, 8);
    assert_eq!(
        unbalanced.netlist.data_bits(false) - balanced.netlist.data_bits(false),
        32
    );
    let device = target::Device::built_in("de4-530").unwrap();
    let (path, delay) = Arrivals::new(&unbalanced.netlist, &unbalanced.paths, &device)
        .tightest()
        .unwrap();
    assert!(delay <= path.cycles * CLOCK);
}
