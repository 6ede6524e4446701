//! The C header with which software drives the agent.

use super::slots;
use crate::names::identifier;
use cdfg::Kernel;
use std::fmt::Write;

pub fn header(kernel: &Kernel) -> String {
    let name = identifier(&kernel.name);
    let (prefix, mut text) = (name.to_ascii_uppercase(), String::new());
    let (mut parameters, mut stores) = (String::new(), String::new());
    for slot in slots(kernel) {
        let suffix = if slot.half == 0 { "" } else { "__HIGH" };
        let register = format!("{prefix}_ARG_{}{suffix}", slot.name.to_ascii_uppercase());
        let array = kernel.arrays.iter().find(|array| array.name == slot.name);
        let remark =
            array.map(|array| format!(" /* bus address of {} words of {} bytes */", array.words, array.word_bytes));
        _ = writeln!(text, "#define {register} {}{}", slot.word, remark.unwrap_or_default());
        if slot.half == 0 {
            _ = write!(parameters, ", uint{}_t {}", slot.bits.next_multiple_of(32), slot.signal);
        }
        let value = if slot.half == 0 { slot.signal } else { format!("({} >> 32)", slot.signal) };
        _ = writeln!(stores, "  agent[{register}] = (uint32_t){value};");
    }
    let high = if kernel.return_bits() == 64 { " | (uint64_t)agent[@P@_RESULT_HIGH] << 32" } else { "" };
    include_str!("driver.h")
        .replace("@HIGH@", high)
        .replace("@ARGUMENTS@", &text)
        .replace("@PARAMETERS@", &parameters)
        .replace("@STORES@", &stores)
        .replace("@BITS@", &kernel.return_bits().to_string())
        .replace("@P@", &prefix)
        .replace("@p@", &name)
}
