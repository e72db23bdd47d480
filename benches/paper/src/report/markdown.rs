//! The report as a page.

use super::section::Verdict;
use super::{Cause, Claim, Report, Section, Table};

const READING: &str = "\
## How to read it

- The paper's methods use SFM oracles only. The *tuned path* is what `sfmtv` does by default, and is not in the \
paper. Its oracle calls are its own checks of the whole graph, which follow gradient steps that are not counted, so \
compare it by time.
- An *oracle call* is one check of an ordered partition (§3.3), however many blocks or frames it covers.
- The *gap* is the one that the method certifies, as a share of the objective. A gap below 1e-11 is drawn as 0.
- A run is *exact* if it checked a certificate of optimality, and *converged* if it reached its tolerance. One that \
ran out of time or calls is *cut off*, and one whose gap stopped falling has *stalled*: both end in a cross.
- Each time is of one run, and includes building the oracles and working out the gaps.
- The methods are this project's implementations, and the data are not the paper's. A claim that fails here is not \
thereby wrong for the authors' code and data.
";

pub fn page(report: &Report) -> String {
    let mut parts = vec![
        "# The paper's experiments, measured\n".to_string(),
        "The experiments of Kumar and Bach's *Active-set Methods for Submodular Minimization Problems* (JMLR 18, \
         2017). `cargo xtask bench-paper` wrote this page and worked out each verdict from the numbers, which are \
         all in [results.json](results.json).\n"
            .into(),
        conditions(report),
        provenance(report),
        checks(report),
        overview(report),
        READING.into(),
    ];
    parts.extend(report.experiments.iter().map(section));
    parts.join("\n")
}

fn conditions(report: &Report) -> String {
    let machine = &report.machine;
    let (budget, seconds) = (report.budget, report.seconds);
    let facts = [
        ("sizes", format!("{}, with {budget} s for each solve; {seconds:.0} s in all", report.mode)),
        ("picture", format!("{}; {}", plain(&report.image.source), report.image.size)),
        ("volume", format!("{}; {}", plain(&report.volume.source), report.volume.size)),
        (
            "machine",
            plain(&format!(
                "{}, {} threads, {}, {}; load average {} at the start",
                machine.processor, machine.threads, machine.memory, machine.system, machine.load
            )),
        ),
        (
            "code",
            format!("commit {}, {}, {} profile", report.commit, plain(&machine.compiler), machine.profile),
        ),
    ];
    let note = report.note.as_deref().map(|note| ("note", plain(note)));
    facts.into_iter().chain(note).map(|(name, fact)| format!("- **{name}:** {fact}\n")).collect()
}

/// Says which figures are at the paper's sizes.
fn provenance(report: &Report) -> String {
    let others = match report.mode {
        "full" if report.folder.join("../report.md").exists() => {
            " [The default run](../report.md) has smaller inputs."
        }
        "full" => "",
        _ if report.folder.join("full/report.md").exists() => {
            " Those from `--full` are in [a report of their own](full/report.md)."
        }
        _ => " None comes from `--full`.",
    };
    format!("Every figure on this page comes from the {} sizes.{others}\n", report.mode)
}

fn checks(report: &Report) -> String {
    let runs = || report.experiments.iter().flat_map(|section| &section.runs);
    let (count, unfinished) = (runs().count(), runs().filter(|run| !run.is_finished()).count());
    let faults: String = report.faults().iter().map(|fault| format!("- {}\n", plain(fault))).collect();
    let mut text = if faults.is_empty() {
        format!(
            "In {count} solves, {unfinished} of them cut off or stalled, no two methods disagreed on an optimum and \
             no bound fell below the true gap.\n"
        )
    } else {
        format!("**This run failed.**\n\n{faults}")
    };
    if !report.pending.is_empty() {
        let titles: Vec<_> = report.pending.iter().map(|experiment| experiment.title()).collect();
        text += &format!("\n**This report is incomplete.** It lacks: {}.\n", titles.join("; "));
    }
    text
}

fn overview(report: &Report) -> String {
    let row = |section: &Section| {
        let title = section.name.title();
        let anchor: String = title.chars().filter(|&c| c.is_alphanumeric() || c == ' ' || c == '-').collect();
        let link = format!("[{title}](#{})", anchor.to_lowercase().replace(' ', "-"));
        let count =
            |verdict| section.claims.iter().filter(|claim| claim.verdict == verdict).count().to_string();
        let verdicts = [Verdict::Holds, Verdict::HoldsInPart, Verdict::DoesNotHold, Verdict::Undecided];
        [link].into_iter().chain(verdicts.map(count)).collect()
    };
    let header = ["experiment", "claims that hold", "hold in part", "do not hold", "undecided"];
    table(&Table { rows: report.experiments.iter().map(row).collect(), ..Table::new("", &header) })
}

fn section(section: &Section) -> String {
    let mut parts = vec![format!("## {}\n", section.name.title()), format!("{}\n", section.setup)];
    let row = |claim: &Claim| vec![claim.paper.clone(), claim.measured.clone(), verdict(claim)];
    let rows = section.claims.iter().map(row).collect();
    parts.push(table(&Table { rows, ..Table::new("", &["the paper", "measured", "verdict"]) }));
    let failures: String =
        section.claims.iter().filter(|claim| claim.holds < claim.decided).map(failure).collect();
    if !failures.is_empty() {
        parts.push(format!("Why claims fail:\n\n{failures}"));
    }
    for pair in section.panels.chunks(2) {
        let images = pair.iter().map(|panel| format!("![{}]({})\n", panel.title, panel.file));
        parts.push(images.collect());
    }
    parts.extend(section.tables.iter().map(table));
    let differences: String = section.differences.iter().map(|line| format!("- {line}\n")).collect();
    parts.push(format!("Where this differs from the paper:\n\n{differences}"));
    parts.join("\n")
}

fn failure(claim: &Claim) -> String {
    let cause = match &claim.cause {
        Some(Cause::Ours(why)) => format!("**The cause is ours.** {why}"),
        Some(Cause::Paper(why)) => format!("**The cause is the paper's.** {why}"),
        None => "The cause is not known.".into(),
    };
    format!("- *{}* {cause}\n", claim.paper)
}

fn verdict(claim: &Claim) -> String {
    let Claim { holds, decided, cases, .. } = *claim;
    let words = match claim.verdict {
        Verdict::Holds => "**holds**".into(),
        Verdict::HoldsInPart => format!("**holds in part** ({holds} of {decided})"),
        Verdict::DoesNotHold => "**does not hold**".into(),
        Verdict::Undecided => return "**undecided**".into(),
    };
    if decided < cases { format!("{words}; {} of {cases} cases undecided", cases - decided) } else { words }
}

fn table(table: &Table) -> String {
    let line = |cells: &Vec<String>| format!("| {} |\n", cells.join(" | "));
    let rule = vec!["---".to_string(); table.header.len()];
    let caption = if table.caption.is_empty() { String::new() } else { format!("{}\n\n", table.caption) };
    caption + &[&table.header, &rule].into_iter().chain(&table.rows).map(line).collect::<String>()
}

/// Text from outside, such as a file's name, with nothing left that Markdown would act on.
fn plain(text: &str) -> String {
    let escaped = |c: char| match c {
        _ if c.is_control() => " ".into(),
        _ if "\\`*_[]<>|&~$".contains(c) => format!("\\{c}"),
        _ => c.to_string(),
    };
    text.chars().map(escaped).collect()
}

/// Three significant digits, or a whole number.
pub fn number(value: f64) -> String {
    if !value.is_finite() {
        "–".into()
    } else if value.fract() == 0.0 {
        format!("{value:.0}")
    } else if value.abs() < 1e-3 {
        format!("{value:.1e}")
    } else {
        format!("{value:.*}", (2.0 - value.abs().log10().floor()).max(0.0) as usize)
    }
}

/// From the least to the greatest.
pub fn span(values: impl IntoIterator<Item = f64>) -> String {
    let (low, high) =
        values.into_iter().fold((f64::NAN, f64::NAN), |(low, high), v| (low.min(v), high.max(v)));
    let (low, high) = (number(low), number(high));
    if low == high { low } else { format!("{low} to {high}") }
}
