//! Random programs, built without folding, must mean the same after every pass: expressions of odd widths, and loops
//! with pointers, stores and calls.

use cdfg::{Exit, Function, Kind, Loc, Memory, Op, OpId, PrintKind, Program, Target, interpret};
use fastrand::Rng;
use slackline_transform::{Goal, LoopPlan, Options, Speedup, budget, finish, refine, shape};

struct Generator {
    function: Function,
    random: Rng,
    values: Vec<OpId>,
}

impl Generator {
    fn add(&mut self, kind: Kind, width: u32, args: Vec<OpId>) -> OpId {
        let op = self.function.ops.push(Op::new(kind, width, args));
        self.function
            .blocks
            .values_mut()
            .last()
            .unwrap()
            .ops
            .push(op);
        op
    }

    fn number(&mut self) -> u128 {
        let near_power = (1u128 << self.random.u32(..66)).wrapping_sub(self.random.u128(..3));
        [
            near_power,
            (self.random.i128(..) >> self.random.u32(60..128)) as u128,
        ][self.random.usize(..2)]
    }

    fn resized(&mut self, value: OpId, width: u32) -> OpId {
        match self.function.width(value) {
            from if from >= width => {
                let low = if self.random.bool() {
                    0
                } else {
                    self.random.u32(..=from - width)
                };
                self.add(Kind::Slice(low), width, vec![value])
            }
            _ if self.random.bool() => self.add(Kind::SignExtend, width, vec![value]),
            from => {
                let zeros = self.function.constant(width - from, 0);
                let parts = if self.random.u8(..4) == 0 {
                    vec![value, zeros]
                } else {
                    vec![zeros, value]
                };
                self.add(Kind::Concat, width, parts)
            }
        }
    }

    fn operand(&mut self, width: u32) -> OpId {
        let number = self.number();
        let value = self.values[self.random.usize(..self.values.len())];
        if self.random.u8(..4) == 0 {
            self.function.constant(width, number)
        } else {
            self.resized(value, width)
        }
    }

    fn operation(&mut self) -> OpId {
        let width = [1, 3, 8, 13, 32, 37, 64][self.random.usize(..7)];
        let signed = self.random.bool();
        let left = self.operand(width);
        let right = self.operand(width);
        match self.random.u8(..13) {
            0 => {
                let condition = self.add(
                    if signed {
                        Kind::Eq
                    } else {
                        Kind::Less { signed: width > 8 }
                    },
                    1,
                    vec![left, right],
                );
                let if_true = if signed { self.operand(width) } else { left };
                let if_false = self.operand(width);
                self.add(Kind::Select, width, vec![condition, if_true, if_false])
            }
            1 => self.add(Kind::Less { signed }, 1, vec![left, right]),
            2 => self.add(Kind::Not, width, vec![left]),
            3 | 4 => {
                let amount = self.operand(if width > 8 { 5 } else { 2 });
                self.add(
                    if width % 2 == 0 {
                        Kind::ShiftRight { signed }
                    } else {
                        Kind::ShiftLeft
                    },
                    width,
                    vec![left, amount],
                )
            }
            5 | 6 if width > 1 => {
                let one = self.function.constant(width, 1 + u128::from(signed));
                let kind = [Kind::Div { signed }, Kind::Rem { signed }][self.random.usize(..2)];
                let divisor = self.add(Kind::Or, width, vec![right, one]);
                self.add(kind, width, vec![left, divisor])
            }
            choice => {
                let kinds = [
                    Kind::Add,
                    Kind::Sub,
                    Kind::Mul { signed },
                    Kind::And,
                    Kind::Or,
                    Kind::Xor,
                ];
                self.add(kinds[usize::from(choice) % 6], width, vec![left, right])
            }
        }
    }
}

/// A loop that reads random words and prints what it computes from them and from its counter.
fn program(seed: u64) -> Program {
    let mut program = Program {
        pointer_bits: 32,
        ..Program::default()
    };
    let mut function = Function::new("main", vec![32]);
    let entry = function.entry;
    let body = function.add_block("body", Loc::default());
    let counter = function.add_param(body, 32);
    let carried = function.add_param(body, 32);
    let [zero, one, last, style] =
        [0, 1, 15, u128::from(b'x')].map(|number| function.constant(32, number));
    let always = function.constant(1, 1);
    function.leave(entry, Target::Jump(body), vec![zero, one], 1.0);
    let mut g = Generator {
        function,
        random: Rng::with_seed(seed),
        values: vec![counter, carried],
    };
    for _ in 0..2 {
        let contents = (0..16).map(|_| g.number() & u128::from(u64::MAX)).collect();
        let memory = program.memories.push(Memory {
            contents,
            volatile: true,
            ..Memory::new("input".into(), Loc::default(), 64, 16)
        });
        let index = g.add(Kind::Slice(0), 4, vec![counter]);
        let word = g.add(Kind::Load(memory), 64, vec![index, always]);
        g.values.push(word);
    }
    for position in 0..14 {
        let value = g.operation();
        g.values.push(value);
        if position % 3 == 1 {
            let shown = g.resized(value, 64);
            g.add(
                Kind::Print(PrintKind::Value),
                0,
                vec![style, zero, one, shown, always],
            );
        }
    }
    let args = vec![g.add(Kind::Add, 32, vec![counter, one]), g.operand(32)];
    let goes_on = g.add(Kind::Less { signed: true }, 1, vec![counter, last]);
    let stops = g.add(Kind::Not, 1, vec![goes_on]);
    g.function.blocks[body].exits = vec![
        Exit {
            condition: goes_on,
            target: Target::Jump(body),
            args,
            count: 15.0,
        },
        Exit {
            condition: stops,
            target: Target::Return,
            args: vec![carried],
            count: 1.0,
        },
    ];
    program.functions.push(g.function);
    program
}

/// Reads and writes of any width near `v0`, with data from `v1`. Leaves a sum of the reads in `v99`.
fn accesses(random: &mut Rng) -> String {
    let mut text = "v2:32 = xor v1, 1:32\n".to_string();
    let mut sum = 2;
    for first in (10..90).step_by(10).take(random.usize(2..8)) {
        let [index, bytes, pointer, data, wide, next] =
            [0, 1, 2, 3, 4, 5].map(|number| first + number);
        let width = [8, 16, 32][random.usize(..3)];
        let source = [1, sum][random.usize(..2)];
        text += &format!(
            "v{index}:2 = slice[{}] v{source}\nv{bytes}:32 = concat 0:28, v{index}, 0:2\n",
            random.u32(..3)
        );
        let offset = if random.bool() {
            format!("v{bytes}")
        } else {
            format!("{}:32", random.u32(..12))
        };
        text += &format!("v{pointer}:32 = offset v0, {offset}\n");
        if random.bool() {
            text += &format!("v{data}:{width} = slice[0] v{sum}\nwrite v{pointer}, v{data}\n");
        } else {
            text += &format!("v{data}:{width} = read v{pointer}\nv{wide}:32 = extend.s v{data}\n");
            text += &format!("v{next}:32 = add v{sum}, v{wide}\n");
            sum = next;
        }
    }
    text + &format!("v99:32 = add v{sum}, 77:32\n")
}

/// A loop that works on one of two arrays, and on some iterations calls a function that does so too.
fn program_with_pointers(seed: u64) -> Program {
    let mut random = Rng::with_seed(seed);
    let [in_callee, in_loop] = [(); 2].map(|()| accesses(&mut random));
    let inlining = ["", "inline", "noinline"][random.usize(..3)];
    let other = ["v100", "v101"][random.usize(..2)];
    let text = format!(
        "object o0 first size 16 align 4 = 3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7, 9, 3
         object o1 second size 16 align 4 = 2, 7, 1, 8, 2, 8
         function f1 work {inlining} returns (32)
           block b0(v0:32, v1:32)
             {in_callee}
             return (v99) runs 6
         function f0 main returns (32)
           block b0()
             v100:32 = address[o0]
             v101:32 = address[o1]
             jump b1(0:32, 1:32)
           block b1(v1:32, v102:32)
             v103:1 = slice[0] v102
             v104:1 = not v103
             v0:32 = select v103, v100, {other}
             {in_loop}
             if v103 call f1 then b2 (v101, v99) runs 6
             if v104 jump b3(v99) runs 6
           block b2(v109:32)
             jump b3(v109) runs 6
           block b3(v105:32)
             v106:32 = add v1, 1:32
             v107:1 = less v106, 12:32
             v108:1 = not v107
             v110:32 = add v105, v102
             if v107 jump b1(v106, v110) runs 11
             if v108 jump b4()
           block b4()
             v111:64 = read v100
             v112:32 = slice[20] v111
             v113:32 = xor v110, v112
             return (v113)"
    );
    cdfg::parse(&text).unwrap()
}

#[test]
fn every_pass_keeps_the_meaning() {
    let chosen = check_passes(0..1200, program);
    assert!(chosen > 100, "{chosen}");
}

#[test]
fn every_pass_keeps_the_meaning_of_pointers() {
    check_passes(3000..3700, program_with_pointers);
}

/// Returns how many smaller units were built.
fn check_passes(seeds: std::ops::Range<u64>, generate: fn(u64) -> Program) -> usize {
    let device = target::Device::built_in("de4-530").unwrap();
    let runs = [cdfg::Call::default()];
    let mut without_dsps = device.clone();
    let limits = target::Limits::default();
    let mut chosen = 0;
    without_dsps.capacity.dsps = 0;
    for seed in seeds {
        let mut program = generate(seed);
        let goal = [Goal::Time, Goal::Area][seed as usize % 2];
        let expected = interpret::run(&program, &runs, 100_000).unwrap();
        let mut before = program.clone();
        let mut observe = |pass: &str, program: &Program| {
            let outcome =
                cdfg::verify(program).and_then(|()| interpret::run(program, &runs, 100_000));
            assert!(
                outcome.as_ref() == Ok(&expected),
                "seed {seed}, pass {pass}: {:?}\n{before}\n{program}",
                outcome.err()
            );
            before = program.clone();
        };
        let device = if seed % 7 == 0 {
            &without_dsps
        } else {
            &device
        };
        let options = Options {
            device,
            clock: 6000,
            goal,
            stack_depth: 16,
            limits: &limits,
            unroll_threshold: None,
            may_flatten: &|_| true,
            may_use_microcode: true,
        };
        let outcome = shape(&mut program, &options, &mut observe).unwrap();
        let function = program.top;
        let speedup = [Speedup::Widen(2), Speedup::Widen(4), Speedup::Bypass(1)][seed as usize % 3];
        let plan = |block| LoopPlan {
            function,
            block,
            speedup,
        };
        let plans: Vec<LoopPlan> = program.functions[function]
            .blocks
            .ids()
            .filter(|_| seed % 5 < 3)
            .map(plan)
            .collect();
        refine(
            &mut program,
            &options,
            outcome.cycles_per_alm,
            &plans,
            &mut observe,
        );
        let choices = budget::choices(&program, &options, |_, _| 8);
        chosen += choices.len();
        finish(&mut program, &options, outcome.cycles_per_alm, &choices);
        observe("finish", &program);
    }
    chosen
}
