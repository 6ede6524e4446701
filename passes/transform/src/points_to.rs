//! Which objects each value may point into: Andersen's analysis, without regard to fields or order.
//!
//! Pointers are followed through integers and through memory, so casts and byte-wise copies are safe.

use cdfg::{FuncId, Id, IdVec, Kind, ObjectId, OpId, Program, Target};
use rustc_hash::FxHashSet;

pub struct PointsTo {
    /// Nodes are the contents of each object, then the values of each function, then one for each copy.
    first_node: IdVec<FuncId, usize>,
    targets: Vec<Vec<ObjectId>>,
}

#[derive(Clone, Default)]
struct Node {
    flows_to: Vec<usize>,
    /// The nodes that get what is read through this pointer, and that give what is written through it.
    read_into: Vec<usize>,
    written_from: Vec<usize>,
}

impl PointsTo {
    pub fn new(program: &Program) -> Self {
        let mut total = program.objects.len();
        let first_node = program.functions.map(|function| {
            total += function.ops.len();
            total - function.ops.len()
        });
        let mut nodes = vec![Node::default(); total];
        let mut news: Vec<(usize, ObjectId)> = Vec::new();
        for (id, object) in program.objects.iter() {
            news.extend(object.pointers.iter().map(|pointer| (id.index(), pointer.1)));
        }
        for id in program.callees_first() {
            add_function(program, id, &first_node, &mut nodes, &mut news);
        }
        let (mut targets, mut known) = (vec![Vec::new(); nodes.len()], FxHashSet::default());
        while let Some((node, object)) = news.pop() {
            if !known.insert((node as u32, object)) {
                continue;
            }
            targets[node].push(object);
            news.extend(nodes[node].flows_to.iter().map(|&next| (next, object)));
            let reads = nodes[node].read_into.iter().map(|&result| (object.index(), result));
            let writes = nodes[node].written_from.iter().map(|&value| (value, object.index()));
            for (from, to) in reads.chain(writes).collect::<Vec<_>>() {
                nodes[from].flows_to.push(to);
                news.extend(targets[from].iter().map(|&pointee| (to, pointee)));
            }
        }
        targets.iter_mut().for_each(|objects| objects.sort_unstable());
        Self { first_node, targets }
    }

    pub fn targets(&self, function: FuncId, pointer: OpId) -> &[ObjectId] {
        &self.targets[self.first_node[function] + pointer.index()]
    }
}

fn add_function(
    program: &Program,
    id: FuncId,
    first_node: &IdVec<FuncId, usize>,
    nodes: &mut Vec<Node>,
    news: &mut Vec<(usize, ObjectId)>,
) {
    let (function, node) = (&program.functions[id], |value: OpId| first_node[id] + value.index());
    for block in function.blocks.values() {
        for &value in &block.ops {
            let args = &function.ops[value].args;
            let sources = match function.ops[value].kind {
                Kind::Address(object) => {
                    news.push((node(value), object));
                    continue;
                }
                Kind::Read { .. } => {
                    nodes[node(args[0])].read_into.push(node(value));
                    continue;
                }
                Kind::Write { .. } | Kind::Fill { .. } => {
                    nodes[node(args[0])].written_from.push(node(args[1]));
                    continue;
                }
                Kind::Copy { .. } => {
                    let moved = nodes.len();
                    nodes.push(Node::default());
                    nodes[node(args[1])].read_into.push(moved);
                    nodes[node(args[0])].written_from.push(moved);
                    continue;
                }
                Kind::Eq | Kind::Less { .. } | Kind::PrintValue => continue,
                Kind::Offset if function.value_of(args[0]).is_some() => &args[1..],
                Kind::Offset | Kind::ShiftLeft | Kind::ShiftRight { .. } => &args[..1],
                Kind::Select => &args[1..],
                _ => &args[..],
            };
            sources.iter().for_each(|&source| nodes[node(source)].flows_to.push(node(value)));
        }
        for exit in &block.exits {
            let mut pass = |from: FuncId, args: &[OpId], to: FuncId, params: &[OpId]| {
                for (arg, param) in args.iter().zip(params) {
                    nodes[first_node[from] + arg.index()].flows_to.push(first_node[to] + param.index());
                }
            };
            match exit.target {
                Target::Jump(next) => pass(id, &exit.args, id, &function.blocks[next].params),
                Target::Call { callee, then } => {
                    let called = &program.functions[callee];
                    pass(id, &exit.args, callee, &called.blocks[called.entry].params);
                    for back in called.blocks.values().flat_map(|block| &block.exits).filter(|e| e.target == Target::Return) {
                        pass(callee, &back.args, id, &function.blocks[then].params);
                    }
                }
                _ => {}
            }
        }
    }
}
