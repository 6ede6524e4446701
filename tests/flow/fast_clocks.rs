//! Clocks that are shorter than some operations, dilation by risk, and the measured choice of `--clock auto`.

use crate::harness::{Desk, repository};
use serde_json::Value;

fn checked(source: &str, flags: &[&str]) -> (Desk, Value) {
    let desk = Desk::with(source);
    desk.run(&[&["check", "--sim", "t.c"], flags].concat()).ok();
    let report = desk.report();
    (desk, report)
}

fn figure(report: &Value, key: &str) -> f64 {
    report[key].as_f64().unwrap()
}

/// A hot loop of short steps, and a cold one whose product takes longer than 2.8 ns.
const HOT_AND_SLOW: &str =
    "unsigned char a[4096]; volatile unsigned n = 20; int main(void) { unsigned s = n, m = n;
    for (int i = 0; i < 4096; i++) a[i] = i ^ m;
    for (unsigned i = 0; i < m; i++) s += (i * 77777777 ^ m) * (i << 20 | m) ^ a[i];
    return s; }";

#[test]
fn a_step_that_is_longer_than_the_clock_waits_for_operands_that_hold_still() {
    let [off, profile] = ["off", "profile"]
        .map(|flow| checked(HOT_AND_SLOW, &["--clock", "2.8", "--multicycle", flow]).1);
    assert!(figure(&off, "expected_period_ns") > 3.0, "{off}");
    assert!(figure(&profile, "expected_period_ns") <= 2.8, "{profile}");
    let loops = profile["loops"].as_array().unwrap();
    assert!(
        loops
            .iter()
            .any(|row| row["limited_by"] == "slow operation"),
        "{profile}"
    );
    assert!(figure(&profile, "expected_cycles") < 1.05 * figure(&off, "expected_cycles"));
}

/// A hot walk through a table that many cold states also read and write.
fn crowded_table() -> String {
    let cold: String = (1..30)
        .map(|step| {
            format!(
                "t[(s + {step}) & 255] = s * {}; s += t[{}]; ",
                step % 3 * 2 + 1,
                step % 4
            )
        })
        .collect();
    format!(
        "unsigned t[256]; volatile unsigned v = 77; int main(void) {{ unsigned s = v; {cold}
        for (int i = 0; i < 20000; i++) s ^= t[(t[s & 255] + i) & 255];
        return s; }}"
    )
}

#[test]
fn a_hot_access_does_not_wait_for_the_multiplexer_of_the_cold_ones() {
    let (_, report) = checked(&crowded_table(), &["--clock", "4.4"]);
    assert!(
        figure(&report, "expected_cycles") < 3.1 * 20_000.0,
        "{report}"
    );
    assert!(figure(&report, "expected_period_ns") <= 4.4);
}

#[test]
fn only_a_short_clock_has_its_wide_decisions_made_a_cycle_ahead() {
    let looks_ahead = |clock| {
        let (desk, _) = checked(&crowded_table(), &["--clock", clock]);
        desk.read("out/t.v").contains("any_state_r")
    };
    assert!(looks_ahead("2.6") && !looks_ahead("8"));
}

#[test]
fn a_ram_rests_so_that_its_hot_way_back_to_itself_gets_two_cycles() {
    let source = "#define ROUND(a, b) a ^= t[b >> 24] + t[256 + (b & 255)] ^ i;
        unsigned t[512]; volatile unsigned v = 77; int main(void) { unsigned l = v, r = v, k = v;
        for (int i = 0; i < 512; i++) t[i] = (i << 19) + i + k;
        for (int i = 0; i < 2000; i++) { ROUND(l, r) ROUND(r, l) ROUND(l, r) ROUND(r, l) }
        return l; }";
    let [off, profile] = ["off", "profile"].map(|flow| {
        let (_, report) = checked(source, &["--clock", "3.25", "--multicycle", flow]);
        let rounds = 8000.0;
        (figure(&report, "expected_cycles") / rounds).round()
    });
    assert_eq!([off, profile], [3.0, 2.0]);
}

#[test]
fn dilation_takes_cold_paths_away_from_the_clock_for_few_cycles() {
    let source = std::fs::read_to_string(repository("examples/softfloat.c")).unwrap();
    let [plain, dilated] = ["0", "auto"].map(|cutoff| checked(&source, &["--cutoff", cutoff]).1);
    let ratio = |key: &str| figure(&dilated, key) / figure(&plain, key);
    assert!(ratio("expected_period_ns") < 0.95, "{plain}{dilated}");
    assert!(ratio("expected_cycles") < 1.01, "{plain}{dilated}");
}

#[test]
fn timing_measures_the_candidates_and_other_commands_rebuild_its_choice() {
    let desk = Desk::with(&crowded_table());
    desk.run(&["timing", "t.c", "--clock", "auto", "--goal", "time"])
        .expect(0, "--candidate ");
    let report = desk.report();
    let trials = report["clock_trials"].as_array().unwrap();
    let demerit = |row: &Value| {
        figure(row, "expected_cycles") * figure(row, "period_ns") * figure(row, "alms").powf(0.06)
    };
    let chosen = trials.iter().find(|row| row["chosen"] == true).unwrap();
    assert!(trials.len() > 1 && trials.iter().all(|row| demerit(chosen) <= demerit(row)));
    assert_eq!(report["settings"]["clock_ns"], chosen["period_ns"]);
    assert_eq!(report["timing"]["meets_clock"], true);

    let files = || ["out/t.v", "out/t.sdc"].map(|name| desk.read(name));
    let measured = files();
    let choice = format!("{}:{}", chosen["candidate"], chosen["period_ns"]);
    desk.run(&[
        "sim",
        "t.c",
        "--clock",
        "auto",
        "--goal",
        "time",
        "--candidate",
        &choice,
    ])
    .ok();
    assert!(files() == measured && desk.report()["timing"] == report["timing"]);
}

#[test]
fn a_regression_simulates_the_candidate_that_it_measured_and_keeps_it_when_run_again() {
    let desk = Desk::with(HOT_AND_SLOW);
    let run = || {
        desk.run(&[
            "regress",
            "t.c",
            "--multicycle",
            "profile",
            "--steps",
            "sim,timing",
            "--clock",
            "auto",
        ])
        .ok();
        ["report.json", "t.v", "t.sdc"].map(|name| desk.read(&format!("out/t/profile-auto/{name}")))
    };
    let files = run();
    let report: Value = serde_json::from_str(&files[0]).unwrap();
    assert!(
        report["simulation"]["matches_native"] == true && report["timing"]["meets_clock"] == true
    );
    assert!(report["clock_trials"].is_array());
    assert!(run() == files);
}

#[test]
fn a_candidate_that_does_not_exist_is_refused() {
    let desk = Desk::with(HOT_AND_SLOW);
    for (flags, message) in [
        (&["--candidate", "2"][..], "add --clock auto"),
        (&["--clock", "auto", "--candidate", "0"], "a number from 1"),
        (&["--clock", "auto", "--candidate", "1:fast"], "a period"),
        (
            &["--clock", "auto", "--candidate", "999"],
            "no such candidate",
        ),
    ] {
        desk.run(&[&["build", "t.c"], flags].concat())
            .expect(2, message);
    }
}
