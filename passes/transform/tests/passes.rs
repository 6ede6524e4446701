//! Runs the pass `NAME` on `passes/NAME.ir`, and compares the result with `passes/NAME.expected`.
//!
//! `UPDATE_EXPECTED=1` writes the results instead.

use cdfg::{BlockId, Call, FuncId, Program, interpret, parse, verify};
use slackline_transform::{Goal, LoopPlan, Options, Speedup, budget, pass_names, run_pass};
use std::path::{Path, PathBuf};

/// These leave the text as it is, or have their tests below or beside them.
const WITHOUT_A_FILE: [&str; 8] = [
    "handshake",
    "indices",
    "microcode",
    "partitions",
    "price",
    "promises",
    "split",
    "wide-branches",
];

fn meaning(program: &Program) -> interpret::Behaviour {
    verify(program).unwrap();
    interpret::run(program, &[Call::default()], 1000).unwrap()
}

fn options<'a>(device: &'a target::Device, limits: &'a target::Limits) -> Options<'a> {
    Options {
        device,
        clock: 6000,
        goal: Goal::Balanced,
        stack_depth: 16,
        limits,
        unroll_threshold: None,
        may_flatten: &|_| true,
        may_use_microcode: true,
    }
}

fn after(name: &str, text: &str) -> Program {
    let mut device = target::Device::built_in("de4-530").unwrap();
    match name {
        "multiply" => device.capacity.dsps = 0,
        "limits" => device.capacity.dsps = 4,
        _ => {}
    }
    let limits = target::Limits::default();
    let options = options(&device, &limits);
    let before = parse(text).unwrap();
    let speedup = if name == "bypass" {
        Speedup::Bypass(1)
    } else {
        Speedup::Widen(2)
    };
    let plans = [LoopPlan {
        function: FuncId(0),
        block: BlockId(1),
        speedup,
    }];
    let choices = budget::choices(&before, &options, |_, _| 4);
    let mut after = before.clone();
    assert!(
        run_pass(name, &mut after, &options, &plans, &choices).unwrap(),
        "no pass is called {name}"
    );
    let text = after.to_string();
    assert_ne!(text, before.to_string(), "{name} changed nothing");
    assert_eq!(meaning(&after), meaning(&before), "{name}");
    assert_eq!(
        meaning(&parse(&text).unwrap()),
        meaning(&before),
        "{name}, read back"
    );
    after
}

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/passes")
}

#[test]
fn each_pass_gives_its_expected_output_and_keeps_the_meaning() {
    for entry in std::fs::read_dir(folder()).unwrap() {
        let input = entry.unwrap().path();
        if input.extension().is_some_and(|extension| extension == "ir") {
            let name = input.file_stem().unwrap().to_str().unwrap();
            let text = after(name, &std::fs::read_to_string(&input).unwrap()).to_string();
            let expected = input.with_extension("expected");
            if std::env::var_os("UPDATE_EXPECTED").is_some() {
                std::fs::write(&expected, &text).unwrap();
            }
            assert_eq!(text, std::fs::read_to_string(expected).unwrap(), "{name}");
        }
    }
}

#[test]
fn every_pass_has_a_test() {
    for name in pass_names() {
        assert!(
            WITHOUT_A_FILE.contains(&name) || folder().join(format!("{name}.ir")).exists(),
            "{name}"
        );
    }
}

const START: &str = "memory m0 input 1 x 32 register volatile = 577
function f0 main returns (32)
block b0()
v0:32 = load[m0] 0:1, 1:1
";

#[test]
fn a_long_block_is_split() {
    let mut text = START.to_string();
    for number in 1..=7000 {
        text += &format!("v{number}:32 = mul v{}, v0\n", number - 1);
    }
    let program = after("split", &(text + "return (v7000)"));
    let blocks = &program.functions[program.top].blocks;
    assert!(blocks.len() >= 3 && blocks.values().all(|block| block.ops.len() <= 3000));
}

#[test]
fn a_wide_branch_gets_two_levels() {
    let mut text = START.to_string();
    for case in 1..=600 {
        text += &format!(
            "v{case}:1 = eq v0, {case}:32\nif v{case} return ({}:32)\n",
            3 * case
        );
    }
    let program = after("wide-branches", &text);
    let blocks = &program.functions[program.top].blocks;
    assert!(blocks.values().all(|block| block.exits.len() <= 64));
}

#[test]
fn a_promise_holds_up_to_the_true_distance() {
    let text = "memory m0 ring 4 x 8 ram 1
        function f0 main returns (32)
        block b0()
        jump b1(0:4)
        block b1(v0:4)
        v1:2 = slice[0] v0
        store[m0] v1, 7:8, 1:1
        v2:4 = add v0, 1:4
        v3:1 = eq v2, 0:4
        v4:1 = not v3
        if v4 jump b1(v2)
        if v3 return (0:32)";
    let breaches = |hazard, distance| {
        let pragma = cdfg::PragmaId(0);
        let mut program = parse(text).unwrap();
        program.functions[FuncId(0)].blocks[BlockId(1)]
            .hints
            .promised = Some(pragma);
        program.memories[cdfg::MemId(0)].promises = vec![cdfg::Promise {
            pragma,
            for_loop: pragma,
            hazard,
            distance,
        }];
        slackline_transform::broken_promises(&program, &[Call::default()]).len()
    };
    assert_eq!(breaches(None, 4), 0);
    assert_eq!(breaches(None, 5), 1);
    assert_eq!(breaches(Some(cdfg::Hazard::ReadAfterWrite), 5), 0);
}

#[test]
fn a_cold_loop_that_keeps_a_hot_array_in_a_ram_is_unrolled() {
    let text = "memory m0 past 4 x 8 ram 1
        function f0 main returns (32)
        block b0()
        jump b1(0:2) runs 1
        block b1(v0:2)
        store[m0] v0, 7:8, 1:1
        v1:2 = add v0, 1:2
        v2:1 = eq v1, 0:2
        v3:1 = not v2
        if v3 jump b1(v1) runs 3
        if v2 jump b2(0:8) runs 1
        block b2(v4:8)
        v5:8 = load[m0] 1:2, 1:1
        store[m0] 2:2, v5, 1:1
        v6:8 = load[m0] 0:2, 1:1
        store[m0] 1:2, v6, 1:1
        store[m0] 0:2, v4, 1:1
        v7:8 = add v4, 1:8
        v8:1 = eq v7, 200:8
        v9:1 = not v8
        v10:32 = extend.s v5
        if v9 jump b2(v7) runs 199
        if v8 return (v10) runs 1";
    let program = after("unroll", text);
    assert_eq!(program.functions[program.top].cfg().loops().len(), 1);
}

#[test]
fn a_take_becomes_a_handshake_that_repeats_its_block() {
    let mut program = parse(
        "function f0 main returns (32)
        block b0()
        jump b1()
        block b1()
        v0:32 = take[0] 0:32, 1:1
        return (v0)",
    )
    .unwrap();
    let channel = cdfg::network::Channel {
        name: "numbers".into(),
        loc: Default::default(),
        width: 32,
        depth: cdfg::network::Depth::Declared(2),
        writer: cdfg::network::Party::Stream(0, 0),
        reader: cdfg::network::Party::Process(0),
        put_at: Default::default(),
        taken_at: Default::default(),
        is_data: true,
        is_polled: false,
    };
    program.network = Some(
        cdfg::network::Network {
            channels: vec![channel],
            ..Default::default()
        }
        .into(),
    );
    let device = target::Device::built_in("de4-530").unwrap();
    let limits = target::Limits::default();
    run_pass(
        "handshake",
        &mut program,
        &options(&device, &limits),
        &[],
        &[],
    )
    .unwrap();
    verify(&program).unwrap();
    let function = &program.functions[program.top];
    assert!(
        function
            .blocks
            .ids()
            .all(|block| !function.uses_streams(block))
    );
    assert_eq!(function.cfg().loops().len(), 1);
}
