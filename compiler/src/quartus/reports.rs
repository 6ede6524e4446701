//! Reads the tables of Quartus's fitter and timing reports, whose rows differ between families.

use serde_json::{Value, json};

fn cells(line: &str) -> Vec<&str> {
    line.strip_prefix(';').map_or(Vec::new(), |row| row.split(';').map(str::trim).collect())
}

fn count(report: &str, titles: &[&str]) -> Option<u64> {
    let rows = |title: &str| {
        let row = report
            .lines()
            .map(cells)
            .find(|row| row.first().is_some_and(|first| first.split_whitespace().eq(title.split_whitespace())))?;
        row.get(1)?.split([' ', '/']).next()?.replace(',', "").parse().ok()
    };
    titles.iter().find_map(|title| rows(title))
}

/// The least restricted Fmax over the slow corners and the clocks, leaving out the JTAG clock.
fn fmax(report: &str) -> Option<f64> {
    let (mut is_inside, mut least) = (false, None::<f64>);
    for line in report.lines() {
        match cells(line).as_slice() {
            [title, ""] => is_inside = title.starts_with("Slow") && title.ends_with("Fmax Summary"),
            [_, restricted, clock, ..] if is_inside && *clock != "altera_reserved_tck" => {
                let megahertz = restricted.strip_suffix(" MHz").and_then(|number| number.parse::<f64>().ok());
                least = megahertz.into_iter().chain(least).reduce(f64::min);
            }
            _ => {}
        }
    }
    least
}

/// The report's `timing` section, or the name of what is missing.
pub fn read(fitter: &str, timing: &str) -> Result<Value, &'static str> {
    Ok(json!({
        "source": "quartus",
        "fmax_mhz": fmax(timing),
        "alms": count(fitter, &["ALMs: partially or completely used", "Logic utilization (in ALMs)"]).ok_or("count of ALMs")?,
        "aluts": count(fitter, &["Combinational ALUTs", "Combinational ALUT usage for logic"]),
        "registers": count(fitter, &["Total registers"]),
        "dsps": count(fitter, &["DSP block 18-bit elements", "Total DSP Blocks"]),
        "ram_blocks": count(fitter, &["M9K blocks", "Total RAM Blocks"]),
    }))
}
