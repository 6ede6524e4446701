//! Moves each stage into a process of its own. Its function is left to start the stages, and to wait for them.
//!
//! Inside a loop that needs nothing from them, the function waits only when the loop ends. So one iteration's last stage
//! overlaps the next iteration's first.

use super::connect::{self, Stage};
use super::plan::Plan;
use super::values::{self, Owners, Span};
use crate::analysis::economy::Economy;
use crate::control::results::call_unit;
use crate::control::ssa::{copy_blocks, substitute, used_in};
use crate::processes::design::{Design, Handle, Link};
use crate::processes::effects::Effects;
use crate::scalar::simplify::simplify_function;
use cdfg::network::{Depth, Process, ProcessKind, Role};
use cdfg::{BlockId, Builder, Exit, FuncId, Function, Inlining, OpId, Target};

/// The channels between a stage and its function. A 1 on `start` gives it work, and a 0 asks it to report when it is idle.
struct Control {
    start: Handle,
    arguments: Vec<Handle>,
    done: Handle,
}

/// Returns the cycles that it is expected to save.
pub fn build(
    design: &mut Design,
    process: usize,
    id: FuncId,
    plan: Plan,
    economy: &Economy<'_>,
) -> f64 {
    let function = &mut design.program.functions[id];
    let (launcher, spans, after) = cut(function, &plan);
    let runs = function.blocks[launcher].count();
    let is_outside = |block: &BlockId| spans.iter().all(|span| !span.blocks.contains(block));
    let drains = add_drains(function, launcher, &is_outside);
    let cfg = function.cfg();
    let rest: Vec<BlockId> = cfg.order.iter().copied().filter(is_outside).collect();
    let owners = Owners::new(function, &spans);
    for (number, span) in spans.iter().enumerate() {
        owners.compute_again(function, &span.blocks, Some(number));
    }
    for &block in &rest {
        owners.compute_again(function, &[block], None);
    }

    let around = cfg
        .loops()
        .iter()
        .find(|own| own.blocks.contains(&launcher));
    let overlapped = around.filter(|own| {
        values::keep_accumulators(design, id, own.header, &spans, &rest);
        let others: Vec<BlockId> = own.blocks.iter().copied().filter(is_outside).collect();
        needs_nothing_from(design, id, &others, &spans, economy)
    });
    values::return_through_registers(design, id, &spans, &rest);
    let sent = values::send_between_stages(design, id, &spans);
    let mut stages: Vec<Stage> = spans
        .iter()
        .map(|span| add_body(design, id, span))
        .collect();

    let function = &mut design.program.functions[id];
    function.blocks[launcher].exits[0].target = Target::Jump(after);
    for &block in spans.iter().flat_map(|span| &span.blocks) {
        function.blocks[block] = cdfg::Block::default();
    }
    let has_buffers = connect::stages(design, &mut stages, &sent, overlapped.is_some(), economy);
    let first = design.roots.len();
    let mut controls = Vec::new();
    for (number, stage) in stages.iter().enumerate() {
        let body = &design.program.functions[stage.body];
        let own = Process {
            name: body.name.clone(),
            loc: body.loc,
            kind: ProcessKind::Stage,
            group: (process, first),
            follows: stage
                .follows
                .iter()
                .map(|earlier| first + earlier)
                .collect(),
        };
        let control = Control::new(
            design,
            &own,
            stage.arguments.len(),
            overlapped.map(|_| number),
        );
        let root = root_of(design, stage, &control, overlapped.is_some(), runs);
        let root = design.program.functions.push(root);
        design.add_process(root, own);
        controls.push(control);
    }

    let function = &mut design.program.functions[id];
    let mut b = Builder::new(function, launcher);
    for (stage, control) in stages.iter().zip(&controls) {
        for (link, &value) in control.arguments.iter().zip(&stage.arguments) {
            link.put(&mut b, value);
        }
        control.start.signal(&mut b, true);
    }
    let waiting = if overlapped.is_some() {
        drains
    } else {
        vec![after]
    };
    for &block in &waiting {
        substitute(function, &[block], |b| {
            for control in controls.iter().filter(|_| overlapped.is_some()) {
                control.start.signal(b, false);
            }
            for control in &controls {
                control.done.take(b, 1);
            }
            Default::default()
        });
    }
    let waits: f64 = waiting
        .iter()
        .map(|&block| function.blocks[block].count())
        .sum();
    let filling = overlapped.map_or(0.0, |_| waits / runs.max(1.0));
    if has_buffers {
        saving(&stages, filling)
    } else {
        0.0
    }
}

/// Splits the blocks at the cuts. Returns the block before the stages, the stages, and the block after them.
fn cut(function: &mut Function, plan: &Plan) -> (BlockId, Vec<Span>, BlockId) {
    let mut starts = Vec::new();
    for &(block, position) in &plan.cuts {
        let count = function.blocks[block].count();
        let tail = function.split_block(block, position);
        function.leave(block, Target::Jump(tail), Vec::new(), count);
        starts.push(tail);
    }
    let cfg = function.cfg();
    let span = |(&start, &(last, _)): (&BlockId, &(BlockId, usize))| {
        let onward = |block| {
            function.blocks[block]
                .successors()
                .filter(|_| block != last)
                .collect()
        };
        let mut blocks = cdfg::cfg::postorder(start, function.blocks.len(), onward);
        blocks.sort_by_key(|&block| cfg.rank[block]);
        Span { blocks, last }
    };
    (
        plan.cuts[0].0,
        starts.iter().zip(&plan.cuts[1..]).map(span).collect(),
        starts[starts.len() - 1],
    )
}

/// Whether the `others` of a loop can go on while the stages are still at work.
fn needs_nothing_from(
    design: &Design,
    id: FuncId,
    others: &[BlockId],
    spans: &[Span],
    economy: &Economy<'_>,
) -> bool {
    let function = &design.program.functions[id];
    let owners = Owners::new(function, spans);
    let inside: Vec<BlockId> = spans.iter().flat_map(|span| span.blocks.clone()).collect();
    let [own, stages] =
        [others, &inside].map(|blocks| Effects::of_blocks(&design.program, id, blocks, economy));
    let mut exits = others
        .iter()
        .flat_map(|&block| &function.blocks[block].exits);
    exits.all(|exit| matches!(exit.target, Target::Jump(_)))
        && own.ends.is_empty()
        && !own.is_observed
        && !own.has_fence
        && own.conflicts(&stages).is_empty()
        && used_in(function, others)
            .into_iter()
            .all(|value| owners.of(value).is_none())
}

/// The stage as a function, whose parameters are the values that it uses of its old one.
fn add_body(design: &mut Design, id: FuncId, span: &Span) -> Stage {
    let mut source = design.program.functions[id].clone();
    let owners = Owners::new(&source, std::slice::from_ref(span));
    let mut arguments = Vec::from_iter(used_in(&source, &span.blocks));
    arguments.retain(|&value| owners.of(value).is_none() && source.value_of(value).is_none());
    substitute(&mut source, &span.blocks, |b| {
        arguments
            .iter()
            .map(|&value| (value, b.function.add_param_like(b.block, value)))
            .collect()
    });
    source.blocks[span.last].exits[0].target = Target::Return;

    let mut body = Function::new("", Vec::new());
    body.entry = copy_blocks(&mut body, Some(&source), &span.blocks, 1.0)[&span.blocks[0]];
    body.inlining = Inlining::Always;
    let called = body
        .callees()
        .map(|callee| &design.program.functions[callee])
        .max_by_key(|own| own.ops.len());
    (body.name, body.loc) = match (
        body.cfg().loops().iter().max_by_key(|own| own.blocks.len()),
        called,
    ) {
        (None, Some(callee)) => (
            callee.name.split('.').next().unwrap_or_default().into(),
            callee.loc,
        ),
        (own, _) => {
            let loc = own.map_or(source.loc, |own| body.blocks[own.header].loop_loc());
            (format!("loop at line {}", loc.line), loc)
        }
    };
    // The order of a stage's accesses can only be found within one function.
    for block in body.blocks.ids() {
        if let Some(Exit {
            target: Target::Call { callee, .. },
            ..
        }) = body.blocks[block].exits.first()
        {
            let callee = &design.program.functions[*callee];
            if callee.role == Role::Plain && callee.inlining == Inlining::Never {
                crate::control::inline::expand(&mut body, block, &mut callee.clone());
            }
        }
    }
    simplify_function(&mut body);
    Stage::new(design.program.functions.push(body), arguments)
}

impl Control {
    /// In a loop, the function runs ahead of a stage by as many iterations as there are stages `before` it.
    fn new(design: &mut Design, stage: &Process, arguments: usize, before: Option<usize>) -> Self {
        let ahead = before.map_or(Depth::Single, |stages| Depth::Derived(stages as u64));
        let mut link = |job: &str, depth| {
            design.add_link(Link::control(
                format!("{} {job}", stage.name),
                stage.loc,
                depth,
            ))
        };
        Self {
            start: link("starts", ahead),
            arguments: (0..arguments).map(|_| link("argument", ahead)).collect(),
            done: link("ends", Depth::Single),
        }
    }
}

/// Gives each way out of the loop around `block` a block of its own, in which to wait for the stages. A stage leaves the
/// loop only for a fault or an endless loop, which are its own.
fn add_drains(
    function: &mut Function,
    block: BlockId,
    is_outside: &dyn Fn(&BlockId) -> bool,
) -> Vec<BlockId> {
    let cfg = function.cfg();
    let around = cfg.loops().iter().find(|own| own.blocks.contains(&block));
    let blocks = around.map_or(&[][..], |own| &own.blocks);
    let mut drains = Vec::new();
    for &block in blocks.iter().filter(|block| is_outside(block)) {
        for position in 0..function.blocks[block].exits.len() {
            let exit = function.blocks[block].exits[position].clone();
            if matches!(exit.target, Target::Jump(next) if !blocks.contains(&next)) {
                let drain = function.add_block("drain", function.blocks[block].loc);
                function.leave(drain, exit.target, exit.args, exit.count);
                let leaving = &mut function.blocks[block].exits[position];
                leaving.target = Target::Jump(drain);
                leaving.args.clear();
                drains.push(drain);
            }
        }
    }
    drains
}

/// The process: it waits for its turn, runs the body, and hands the turn on.
fn root_of(
    design: &Design,
    stage: &Stage,
    control: &Control,
    overlaps: bool,
    runs: f64,
) -> Function {
    let body = &design.program.functions[stage.body];
    let mut root = Function::new("stage", Vec::new());
    root.loc = body.loc;
    let [idle, work] = ["idle", "work"].map(|name| root.add_block(name, body.loc));
    root.blocks[idle].hints.interval = Some(0);
    // The half of the double buffers that is in use, and whether one run and two runs are over.
    let state: Vec<OpId> = (0..3).map(|_| root.add_param(idle, 1)).collect();
    let zeros = vec![root.constant(1, 0); 3];
    root.leave(root.entry, Target::Jump(idle), zeros, 1.0);

    let mut b = Builder::new(&mut root, idle);
    let has_work = control.start.take(&mut b, 1);
    if overlaps {
        let is_asked = b.not(has_work);
        control.done.put_if(&mut b, is_asked, is_asked);
        b.function.blocks[idle].exits = vec![
            Exit {
                condition: has_work,
                target: Target::Jump(work),
                args: Vec::new(),
                count: runs,
            },
            Exit {
                condition: is_asked,
                target: Target::Jump(idle),
                args: state.clone(),
                count: 0.0,
            },
        ];
    } else {
        b.function.leave(idle, Target::Jump(work), Vec::new(), runs);
    }
    b.block = work;
    let widths = body.operands_taken().iter().map(|&param| body.width(param));
    let mut args: Vec<OpId> = control
        .arguments
        .iter()
        .zip(widths)
        .map(|(link, width)| link.take(&mut b, width))
        .collect();
    args.extend(stage.has_half.then_some(state[0]));
    for &(token, free_runs) in &stage.awaited {
        let when = if free_runs == 0 {
            b.truth(true)
        } else {
            state[free_runs]
        };
        token.take_if(&mut b, 1, when);
    }
    call_unit(&mut b, stage.body, args, &[], runs);
    for token in stage
        .given
        .iter()
        .chain((!overlaps).then_some(&control.done))
    {
        token.signal(&mut b, true);
    }
    let next = vec![b.not(state[0]), b.truth(true), state[1]];
    b.function.leave(b.block, Target::Jump(idle), next, runs);
    root
}

/// `filling` is the share of the runs in which the stages have to start one after the other.
fn saving(stages: &[Stage], filling: f64) -> f64 {
    let mut ends: Vec<f64> = Vec::new();
    for stage in stages {
        let start = stage
            .follows
            .iter()
            .map(|&earlier| ends[earlier])
            .fold(0.0, f64::max);
        ends.push(start + stage.effects.cycles);
    }
    let in_turn: f64 = stages.iter().map(|stage| stage.effects.cycles).sum();
    (in_turn - ends.into_iter().fold(0.0, f64::max)) * (1.0 - filling)
}
