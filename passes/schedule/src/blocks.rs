//! Schedules every block, and chooses by the profile which are pipelined and which dilated.

use crate::chaining::FanIn;
use crate::dilation::Dilation;
use crate::solver::{Plan, Solution};
use crate::system::{Constraint, Context, Job, System};
use crate::{
    BlockSchedule, Cycle, FunctionSchedule, Limit, Liveness, Multicycle, Options, Pipeline, Schedule, ValueSet,
};
use cdfg::cfg::Cfg;
use cdfg::{FuncId, IdVec, Program, Target};
use petgraph::visit::EdgeRef;

struct Choice<'c> {
    system: System<'c>,
    solution: Solution,
    limited_by: Option<Limit>,
    is_dilated: bool,
}

/// `rigid` holds the values that are known to need a register, or is `None` if any might.
pub fn schedule(program: &Program, options: &Options<'_>, rigid: Option<&ValueSet>) -> Schedule {
    let (order, fan_in) = (program.callees_first(), FanIn::new(program));
    let graphs: Vec<Cfg> = order.iter().map(|&id| Cfg::new(&program.functions[id])).collect();
    let liveness: Vec<Liveness> =
        order.iter().zip(&graphs).map(|(&id, cfg)| Liveness::new(&program.functions[id], cfg)).collect();
    let context = |(&id, liveness)| {
        let function = &program.functions[id];
        Context {
            program,
            id,
            function,
            options,
            liveness,
            delays: fan_in.delays(program, function, options.device),
            fan_in: &fan_in,
            rigid,
        }
    };
    let contexts: Vec<Context<'_>> = order.iter().zip(&liveness).map(context).collect();
    let blocks =
        contexts.iter().zip(&graphs).flat_map(|(context, cfg)| cfg.order.iter().map(move |&block| (context, block)));
    let mut choices: Vec<Choice<'_>> =
        blocks.filter_map(|(context, block)| plain(System::new(context, block, None))).collect();

    let total = |choices: &[Choice<'_>]| choices.iter().map(|choice| choice.solution.cost(&choice.system)).sum::<f64>();
    choices.iter_mut().for_each(Choice::consider_pipeline);
    let mut dilation = Dilation::new(options, choices.iter().map(Choice::count).sum(), total(&choices));
    if options.multicycle == Multicycle::Profile {
        choices.sort_by(|a, b| a.count().total_cmp(&b.count()));
        choices
            .iter_mut()
            .filter(|choice| choice.solution.interval.is_none())
            .for_each(|choice| choice.multicycle(&mut dilation));
    }

    let (expected_cycles, mut functions): (f64, IdVec<FuncId, _>) =
        (total(&choices), program.functions.map(|_| FunctionSchedule::default()));
    for &id in &order {
        functions[id].blocks = program.functions[id].blocks.map(|_| BlockSchedule::default());
        functions[id].cycle = program.functions[id].ops.map(|_| 0);
    }
    choices.into_iter().for_each(|choice| choice.record(&mut functions));
    drop(contexts);
    order.into_iter().zip(liveness).for_each(|(id, liveness)| functions[id].liveness = liveness);
    Schedule { functions, cutoff_percent: dilation.cutoff_percent(), expected_cycles }
}

/// Without an interval there is always a solution.
fn plain(system: System<'_>) -> Option<Choice<'_>> {
    let solution = system.shorten_lifetimes(&Plan::default(), system.solve(&Plan::default())?);
    Some(Choice { system, solution, limited_by: None, is_dilated: false })
}

impl Choice<'_> {
    fn count(&self) -> f64 {
        self.system.context.function.blocks[self.system.block].count()
    }

    fn consider_pipeline(&mut self) {
        let (context, id) = (self.system.context, self.system.block);
        let block = &context.function.blocks[id];
        let mut back_edges = (0..block.exits.len()).filter(|&exit| block.exits[exit].target == Target::Jump(id));
        let Some(back_edge) = back_edges.next() else { return };
        let (unpipelined, asked) = (self.solution.exit_cycles(&self.system)[back_edge] + 1, block.hints.interval);
        let cost = self.solution.cost_with_registers(&self.system);
        self.limited_by = Some(match asked {
            _ if back_edges.next().is_some() || block.exits.len() == 1 => Limit::Branches,
            _ if unpipelined == 1 => Limit::Nothing,
            Some(0) => Limit::Pragma,
            None if block.count() == 0.0 => Limit::Profile,
            _ => {
                let system = System::new(context, id, Some(back_edge));
                match system.pipeline(asked, unpipelined) {
                    (Some(solution), limit) if asked.is_some() || solution.cost_with_registers(&system) < cost => {
                        (self.system, self.solution) = (system, solution);
                        limit
                    }
                    (Some(_), _) => Limit::Profile,
                    (None, limit) => limit,
                }
            }
        });
    }

    /// Takes back the cycles that rounding at every stage cost, and dilates the block if it is cold.
    fn multicycle(&mut self, dilation: &mut Dilation) {
        let (system, count) = (&self.system, self.count());
        let solved = |plan: Plan| system.solve(&plan).map(|solution| system.shorten_lifetimes(&plan, solution));
        let mut borrows = false;
        if let Some(faster) = solved(Plan { borrows: true, ..Plan::default() })
            && (faster.cost(system) < self.solution.cost(system)
                || !faster.borrowed.is_empty() && system.has_slow_logic())
        {
            (self.solution, borrows) = (faster, true);
        }
        if let Some(dilated) =
            dilation.margin(count).and_then(|margin| solved(Plan { margin, borrows, ..Plan::default() }))
            && dilated.exit_cycles(system) != self.solution.exit_cycles(system)
            && dilation.accepts(count, dilated.cost(system) - self.solution.cost(system))
        {
            (self.solution, self.is_dilated) = (dilated, true);
        }
    }

    fn record(self, functions: &mut IdVec<FuncId, FunctionSchedule>) {
        let (system, solution) = (&self.system, &self.solution);
        let (plan, last) = (&mut functions[system.context.id], solution.last_cycle(system));
        for node in system.graph.node_indices() {
            let cycle = solution.cycles[node.index()];
            match (system.graph[node].job, solution.interval) {
                (Job::Source(op) | Job::Logic(op) | Job::Access(op, _) | Job::Effect(op), _) => plan.cycle[op] = cycle,
                (Job::Carry(param), Some(interval)) => {
                    // Written as late as the next iteration allows, a parameter serves its own for longest.
                    let users = system
                        .graph
                        .edges(system.node_of[&param])
                        .filter(|edge| !matches!(edge.weight(), Constraint::After { .. }));
                    let uses: Vec<Cycle> = users.map(|edge| solution.cycles[edge.target().index()]).collect();
                    let allowed = solution.cycles[system.node_of[&param].index()] + interval - 1;
                    plan.cycle[param] = uses.into_iter().max().unwrap_or(0).min(allowed).min(last).max(cycle);
                }
                _ => {}
            }
        }
        plan.ports.extend(&solution.ports);
        plan.blocks[system.block] = BlockSchedule {
            exits: solution.exit_cycles(system),
            pipeline: solution
                .interval
                .zip(system.back_edge)
                .map(|(interval, back_edge)| Pipeline { interval, back_edge }),
            limited_by: self.limited_by,
            is_dilated: self.is_dilated,
            borrowed: solution.borrowed.clone(),
        };
    }
}

impl System<'_> {
    /// Whether some operation alone takes longer than a cycle, which only a multicycle path can mend.
    fn has_slow_logic(&self) -> bool {
        let (delay, clock) = (self.context.options.device.delay, self.context.options.clock);
        let room = clock.saturating_sub(delay.clock_to_output + delay.setup);
        self.graph.edge_weights().any(|constraint| matches!(*constraint, Constraint::Data(_, delay) if delay > room))
    }
}
