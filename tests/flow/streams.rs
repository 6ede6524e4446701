//! Streams, stages that run side by side, and calls that overlap.

use crate::harness::{Desk, repository};

fn cycles_of(example: &str, top: &str, flags: &[&str]) -> (Desk, u64) {
    let desk = Desk::new();
    let file = repository(&format!("examples/systems/{example}"));
    desk.run(&[&["check", "--sim", &file, "--top", top], flags].concat())
        .ok();
    let cycles = desk.cycles();
    (desk, cycles)
}

#[test]
fn streaming_kernels_take_a_cycle_for_each_item() {
    for (example, top, items) in [
        ("three_stages.c", "chain", 1000),
        ("blur.c", "blur", 6400),
        ("fir_sample.c", "fir", 1000),
        ("envelope.cpp", "envelope", 1000),
    ] {
        let (_, cycles) = cycles_of(example, top, &[]);
        assert!(10 * cycles <= 11 * items, "{example}: {cycles}");
    }
}

#[test]
fn streams_lose_nothing_under_back_pressure() {
    for (interface, port) in [
        ("axi", "input wire stream_out_tready"),
        ("avalon", "output wire aso_out_endofpacket"),
    ] {
        let (desk, cycles) = cycles_of(
            "three_stages.c",
            "chain",
            &["--interface", interface, "--stalls", "50"],
        );
        assert!(cycles > 1800);
        assert!(
            desk.ports("out/three_stages.v", &format!("top_{interface}"))
                .contains(&port.into())
        );
        assert!(desk.read("out/report.html").contains("bottleneck"));
    }
}

#[test]
fn loops_overlap_without_a_pragma() {
    let (desk, together) = cycles_of("blocks.c", "transform", &[]);
    let network = &desk.report()["network"];
    assert_eq!(
        network["channels"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|own| own["name"] == "scaled")
            .count(),
        1
    );
    assert_eq!(network["memories"][0]["name"], "rows");
    let (_, in_turn) = cycles_of("blocks.c", "transform", &["--overlap", "off"]);
    assert!(4 * together < 3 * in_turn, "{together} {in_turn}");
}

#[test]
fn a_kernel_finishes_only_after_its_stages_have_stored() {
    let desk = Desk::with(
        "void pass(int t[32], int b[32]) { for (int i = 0; i < 32; i++) b[i] = t[i]; }
         void split(int a[32], int t[32], int u[32]) { for (int i = 0; i < 32; i++) t[i] = a[i], u[i] = a[i]; }
         void both(int a[32], int b[32], int u[32]) {
         #pragma HLS dataflow
           int t[32]; split(a, t, u); pass(t, b); }
         int main(void) { int a[32], b[32], u[32];
           for (int call = 0; call < 4; call++) { for (int i = 0; i < 32; i++) a[i] = i + call; both(a, b, u); } }",
    );
    desk.sim("both", &["--unroll-threshold", "1000"]).ok();
}

#[test]
fn a_stage_inside_a_loop_may_have_a_way_out_that_never_returns() {
    for dead_end in ["__builtin_abort();", "for (;;) {}"] {
        let desk = Desk::with(&format!(
            "void both(int a[128], int b[128]) {{
             #pragma HLS dataflow
               for (int row = 0; row < 128; row += 32) {{ int t[32];
                 for (int i = 0; i < 32; i++) {{ if (a[row + i] < 0) {dead_end} t[i] = 3 * a[row + i]; }}
                 for (int i = 0; i < 32; i++) b[row + i] = t[31 - i]; }} }}
             int main(void) {{ int a[128], b[128]; for (int i = 0; i < 128; i++) a[i] = i; both(a, b); }}"
        ));
        desk.sim("both", &[]).ok();
        assert!(desk.report()["network"]["processes"].is_array());
    }
}

#[test]
fn a_deadlock_names_its_channels_and_the_depth_that_avoids_it() {
    let desk = Desk::with(
        "#include <slackline.h>
         typedef SL_STREAM(int) numbers;
         static void send(numbers *early, numbers *late, int n) { for (int i = 0; i < n; i++) sl_write(early, i); sl_write(late, n); }
         static void sum(numbers *early, numbers *late, int *total) { int n = sl_read(late); while (n--) *total += sl_read(early); }
         void both(int n, int *total) {
         #pragma HLS dataflow
           numbers early = {0}, late = {0}; sl_depth(&early, DEPTH); send(&early, &late, n); sum(&early, &late, total); }
         int main(void) { int total = 0; both(40, &total); }",
    );
    let ran = desk
        .sim("both", &["-DDEPTH=4"])
        .expect(1, "the circuit deadlocks after");
    assert!(
        ran.stderr.contains("t.c:3")
            && ran.stderr.contains("t.c:4")
            && ran.stderr.contains("`late`")
    );
    let advice = ran.stderr.split_once("give `early` a depth of ").unwrap().1;
    let depth = advice.split_once(" in place of 4").unwrap().0;
    desk.sim("both", &[&format!("-DDEPTH={depth}")]).ok();
}

/// The first three need a process's turn to follow its stores, a RAM's word to outlast a wait, and puts to keep their
/// order.
#[test]
fn random_networks_pass() {
    for seed in ["93", "112", "746", "1"] {
        Desk::new()
            .run(&[
                "fuzz",
                "--generator",
                "networks",
                "--seed",
                seed,
                "--count",
                "1",
            ])
            .ok();
    }
}
