//! Whichever blocks become microcode, the program must mean what it did.

use super::{assemble, build};
use crate::analysis::economy::Economy;
use crate::{Goal, Options};
use cdfg::{BlockId, Call, Function, Kind, Op, OpId, Program, Target, interpret};
use fastrand::Rng;

/// Returns how many blocks were converted.
fn check(program: &Program, price: f64, is_chosen: &mut dyn FnMut(BlockId) -> bool) -> usize {
    let device = target::Device::built_in("de4-530").unwrap();
    let options = Options {
        device: &device,
        clock: 6000,
        goal: Goal::Area,
        stack_depth: 16,
        limits: &target::Limits::default(),
        unroll_threshold: None,
        may_flatten: &|_| true,
        may_use_microcode: true,
    };
    let chosen = program.functions.map(|function| {
        let blocks = function.blocks.ids();
        let possible = blocks.filter(|&block| assemble::length(program, function, block).is_some());
        possible.filter(|&block| is_chosen(block)).collect()
    });
    let mut converted = program.clone();
    let economy = Economy {
        options: &options,
        price,
    };
    let count = build(&mut converted, &chosen, &economy);
    cdfg::verify(&converted).unwrap();
    let [before, after] =
        [program, &converted].map(|own| interpret::run(own, &[Call::default()], 100_000).unwrap());
    assert_eq!(before, after, "{program}");
    count
}

/// An operation on values that reach it as parameters, so that none is a known constant.
fn one_operation(random: &mut Rng) -> Program {
    let widths = [1, 5, 8, 31, 32, 33, 47, 64, 65, 96, 128];
    let [width, other] = [(); 2].map(|()| widths[random.usize(..widths.len())]);
    let (narrow, wide) = (width.min(other), width.max(other));
    let signed = random.bool();
    let (kind, result, operands) = match random.u8(..15) {
        0 => (
            Kind::Slice(random.u32(..=wide - narrow)),
            narrow,
            vec![wide],
        ),
        1 => (
            Kind::Concat,
            narrow.min(60) + 3 + wide.min(65),
            vec![narrow.min(60), 3, wide.min(65)],
        ),
        2 => (Kind::SignExtend, wide, vec![narrow]),
        3 => (Kind::Not, width, vec![width]),
        4 => (
            [Kind::And, Kind::Or, Kind::Xor][random.usize(..3)],
            width,
            vec![width; 3],
        ),
        5 => (Kind::Add, width, vec![width; random.usize(2..4)]),
        6 => (Kind::Sub, width, vec![width; 2]),
        7 => (Kind::Mul { signed }, width.min(32), vec![other, narrow]),
        8 => (Kind::ShiftLeft, width, vec![width, other]),
        9 | 10 => (Kind::ShiftRight { signed }, width, vec![width, other]),
        11 => (Kind::Eq, 1, vec![width; 2]),
        12 => (Kind::Less { signed }, 1, vec![width; 2]),
        13 => (Kind::Select, width, vec![1, width, width]),
        _ => (Kind::Choose, width, vec![1, width, 1, width]),
    };
    let mut function = Function::new("main", vec![result]);
    let body = function.add_block("body", function.loc);
    let common = random.u128(..);
    let given = operands.iter().map(|&width| {
        let near = [0, 1 << random.u32(..128), common][random.usize(..3)];
        let value = [
            near,
            near.wrapping_sub(random.u128(..3)),
            random.u128(..140),
        ];
        function.constant(width, value[random.usize(..3)])
    });
    let given: Vec<OpId> = given.collect();
    function.leave(function.entry, Target::Jump(body), given, 1.0);
    let params = operands
        .iter()
        .map(|&width| function.add_param(body, width));
    let op = Op::new(kind, result, params.collect());
    let op = function.ops.push(op);
    function.blocks[body].ops.push(op);
    function.leave(body, Target::Return, vec![op], 1.0);
    let mut program = Program::default();
    program.top = program.functions.push(function);
    program
}

#[test]
fn every_operation_is_right_at_every_width_with_either_shifter() {
    let random = &mut Rng::with_seed(1);
    for round in 0..6000 {
        let price = [1e-6, 1e6][round % 2];
        assert_eq!(
            check(&one_operation(random), price, &mut |block| block.0 == 1),
            1
        );
    }
}

#[test]
fn any_set_of_blocks_may_be_microcode() {
    // A loop that swaps its variables and calls, an array that moves into the slots or not, a table, and a wide value.
    let program = cdfg::parse(
        "memory m0 history 6 x 8 ram 1 = 3, 1, 4
        memory m1 total 1 x 32 register = 9
        memory m2 squares 3 x 8 logic = 0, 1, 4
        function f1 twice noinline returns (32)
        block b0(v0:32)
        v1:32 = add v0, v0
        return (v1)
        function f0 main returns (64)
        block b0()
        v20:32 = load[m1] 0:1, 1:1
        jump b1(0:3, v20, 5:32)
        block b1(v0:3, v1:32, v2:32)
        v3:8 = load[m0] v0, 1:1
        v4:1 = slice[0] v3
        v5:1 = not v4
        v21:64 = concat v1, v2
        if v4 call f1 then b2 (v1)
        if v5 jump b3(v2)
        block b2(v6:32)
        store[m1] 0:1, v6, 1:1
        jump b3(v6)
        block b3(v7:32)
        v8:3 = add v0, 1:3
        v9:2 = slice[0] v0
        v10:8 = lookup[m2] v9
        v11:8 = add v10, v3
        store[m0] v8, v11, v4
        v12:1 = less v8, 5:3
        v13:1 = not v12
        if v12 jump b1(v8, v2, v1)
        if v13 jump b4()
        block b4()
        v14:32 = load[m1] 0:1, 1:1
        v15:64 = concat v14, v7
        v16:64 = xor v15, v21
        v17:8 = load[m0] 2:3, 1:1
        v18:64 = extend.s v17
        v19:64 = add v16, v18
        return (v19)",
    )
    .unwrap();
    for set in 1..32_u32 {
        let count = check(&program, 1.0, &mut |block| set >> block.0 & 1 == 1);
        assert_eq!(count as u32, set.count_ones() + (set & 1));
    }
}
