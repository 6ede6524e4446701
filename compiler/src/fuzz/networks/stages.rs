//! Loops that follow each other and pass arrays and values on, under `#pragma HLS dataflow` or with no pragma.

use super::{pick, work};
use fastrand::Rng;

const TEST: &str = "int main(void) {
static unsigned in[128], out[128];
for (int i = 0; i < 128; i++) in[i] = i * 2654435761u;
network(in, out, 4, 24);
network(in, out, 1, 5);
network(in, out, 3, 24);
return 0;
}
";

fn index(random: &mut Rng) -> &'static str {
    pick(
        random,
        &[
            "i",
            "i",
            "i",
            "i",
            "i",
            "i",
            "23 - i",
            "i * 5 % 24",
            "i / 2",
            "s % 24",
        ],
    )
}

/// A way out of every loop, which the test never takes.
fn dead_end(random: &mut Rng) -> &'static str {
    match random.u8(..16) {
        0 => "if (v == 77 * n) __builtin_abort();\n",
        1 => "if (v == 77 * n) for (;;) {}\n",
        _ => "",
    }
}

fn stage(random: &mut Rng, number: usize, stages: usize, trips: &str) -> String {
    let mut body = String::new();
    for _ in 0..random.u8(1..3) {
        let source = match (number, random.u8(..12)) {
            (0, 1..) | (_, 1) => "in[block * 24 + i]".to_string(),
            // What a later stage has left of the iteration before.
            (_, 0) => format!("a{}[{}]", random.usize(..stages), index(random)),
            (_, 2) => format!("r{}", random.usize(..number)),
            (_, 3) => format!("a{}[{}]", random.usize(..number), index(random)),
            _ => format!("a{}[{}]", number - 1, index(random)),
        };
        body += &format!("v = {source};\n{}", work(random, "v"));
    }
    let guard = if random.u8(..10) == 0 {
        "if (s & 3) "
    } else {
        ""
    };
    body += &match number + 1 == stages || random.u8(..12) == 0 {
        true => format!(
            "{guard}out[block * 24 + i] {} s;\n",
            pick(random, &["=", "=", "+="])
        ),
        false => format!("{guard}a{number}[{}] = s;\n", index(random)),
    };
    body += pick(
        random,
        &[
            "",
            "",
            "",
            "",
            "",
            "",
            "",
            "",
            "if (s % 61 == 0) break;\n",
            "total += v;\n",
        ],
    );
    body += dead_end(&mut random.clone());
    let start = pick(random, &["0", "block", "block", "total"]);
    let after = pick(
        random,
        &[
            "",
            "",
            "",
            "",
            "",
            "total += s;\n",
            "printf(\"%u\\n\", s);\n",
        ],
    );
    format!(
        "unsigned r{number};\n{{\nstatic unsigned own[16];\nunsigned s = {start}, v;\n\
         for (int i = 0; i < {trips}; i++) {{\n{body}}}\nr{number} = s;\n{after}}}\n"
    )
}

pub fn program(random: &mut Rng) -> String {
    let stages = random.usize(2..5);
    let pragma = pick(
        random,
        &[
            "#pragma HLS dataflow\n",
            "#pragma HLS dataflow\n",
            "#pragma HLS dataflow\n",
            "",
        ],
    );
    let trips = pick(random, &["24", "24", "n"]);
    let arrays: String = (0..stages)
        .map(|number| format!("static unsigned a{number}[24];\n"))
        .collect();
    let body: String = (0..stages)
        .map(|number| stage(random, number, stages, trips))
        .collect();
    let around = pick(
        random,
        &[
            "for (int block = 0; block < blocks; block++)",
            "for (int block = 0; block < blocks; block++)",
            "int block = blocks - 1;",
        ],
    );
    let last = pick(random, &["", "", "total ^= r0;\n", "total += r1;\n"]);
    format!(
        "unsigned network(const unsigned in[128], unsigned out[128], int blocks, int n) {{\n{pragma}{arrays}\
         unsigned total = 0;\n{around} {{\n{body}{last}}}\nreturn total;\n}}\n{TEST}"
    )
}
