//! The text form, for `--emit` and for snapshots.

use crate::cfg::Cfg;
use crate::{Function, Kind, OpId, Program, Target};
use std::fmt::{Display, Formatter, Result};

impl Function {
    fn operand(&self, value: OpId) -> String {
        self.value_of(value).map_or_else(|| format!("{value:?}"), |bits| bits.to_string())
    }

    fn operands(&self, values: &[OpId]) -> String {
        values.iter().map(|&value| self.operand(value)).collect::<Vec<_>>().join(", ")
    }

    /// One operation on one line.
    pub fn describe(&self, value: OpId) -> String {
        let op = &self.ops[value];
        let kind = match op.kind {
            Kind::Slice(low) => format!("slice[{low}]"),
            other => format!("{other:?}").to_lowercase().replace(" { signed: false }", "").replace(": true", ""),
        };
        let result = if op.width == 0 { String::new() } else { format!("{value:?}:{} = ", op.width) };
        let name = op.name.as_ref().map_or(String::new(), |name| format!("  ; {name}"));
        format!("{result}{kind} {}{name}", self.operands(&op.args))
    }
}

impl Display for Function {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        for id in Cfg::new(self).order {
            let block = &self.blocks[id];
            let params: Vec<String> = block.params.iter().map(|&p| format!("{p:?}:{}", self.width(p))).collect();
            let (name, line) = (&block.name, block.loc.line);
            writeln!(out, "  {id:?}({}):  ; {name}, line {line}, runs {:.0}", params.join(", "), block.count())?;
            for &op in &block.ops {
                writeln!(out, "    {}", self.describe(op))?;
            }
            for exit in &block.exits {
                let when = match self.value_of(exit.condition) {
                    Some(1) => String::new(),
                    _ => format!("if {} ", self.operand(exit.condition)),
                };
                let args = self.operands(&exit.args);
                match exit.target {
                    Target::Jump(next) => writeln!(out, "    {when}jump {next:?}({args})"),
                    Target::Call { callee, then } => writeln!(out, "    {when}call {callee:?}({args}) then {then:?}"),
                    Target::Return => writeln!(out, "    {when}return ({args})"),
                    Target::Halt => writeln!(out, "    {when}halt ({args})"),
                    Target::Fault(fault) => writeln!(out, "    {when}fault {fault:?}"),
                }?;
            }
        }
        Ok(())
    }
}

impl Display for Program {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        for (id, object) in self.objects.iter() {
            writeln!(out, "object {id:?} {}: {} bytes", object.name, object.size)?;
        }
        for (id, memory) in self.memories.iter() {
            writeln!(out, "memory {id:?} {}: {} x {}, {:?}", memory.name, memory.words, memory.width, memory.storage)?;
        }
        for id in self.callees_first() {
            write!(out, "function {id:?} {}\n{}", self.functions[id].name, self.functions[id])?;
        }
        Ok(())
    }
}
