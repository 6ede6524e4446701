//! Cold code on the microcoded datapath.

use crate::harness::Desk;
use serde_json::Value;

/// A long set-up that runs once, with wide sums, shifts, a table, a division and prints, and then a hot loop.
fn set_up_and_loop() -> String {
    let step = |number: u32| {
        format!(
            "if (w >> {} & 1) w += (w << (s & 31)) ^ notes[s & 7]; else notes[w & 7] = s -= (int)w >> (s >> 28);
             s = s * {} + (w < (long long)s << 20) + primes[s & 3]; {}\n",
            number + 3,
            2 * number + 77,
            ["printf(\"%llx %u\\n\", w, s);", "s += s / (s % 8 + 3);", "", ""][number as usize % 4]
        )
    };
    let steps: String = (0..16).map(step).collect();
    format!(
        "#include <stdio.h>
        volatile unsigned seed = 12345; unsigned notes[8], table[512]; const char primes[4] = {{2, 3, 5, 7}};
        int main(void) {{ unsigned s = seed; long long w = s * 99991LL; {steps}
        for (int i = 0; i < 30000; i++) table[i & 511] = s += i ^ (unsigned)w;
        return table[s & 511]; }}"
    )
}

fn checked(flags: &[&str]) -> Value {
    let desk = Desk::with(&set_up_and_loop());
    desk.run(&[&["check", "--sim", "t.c"], flags].concat()).ok();
    desk.report()
}

#[test]
fn a_set_up_becomes_microcode_and_the_hot_loop_keeps_its_speed() {
    let [on, off] = ["on", "off"].map(|budget| checked(&["--budget", budget]));
    assert!(
        on["budget"]["microcoded_blocks"].as_u64().unwrap() > 16,
        "{on}"
    );
    assert!(off["budget"]["microcoded_blocks"].is_null());
    let ratio = |key: &str| on[key].as_f64().unwrap() / off[key].as_f64().unwrap();
    assert!(ratio("expected_alms") < 0.5, "{on}{off}");
    assert!(ratio("expected_cycles") < 1.2, "{on}{off}");
}

#[test]
fn microcode_is_right_on_a_short_clock_and_on_the_other_family() {
    for flags in [["--clock", "2.8"], ["--device", "ecp5-85"]] {
        let report = checked(&[&flags[..], &["--goal", "area"]].concat());
        assert!(report["budget"]["microcoded_blocks"].is_u64(), "{report}");
    }
}
