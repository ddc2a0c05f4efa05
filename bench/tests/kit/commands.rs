use std::fs;
use std::process::Command;
use tempfile::TempDir;

struct Shell(TempDir);

impl Shell {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// Standard output, or standard error if the command fails.
    fn run(&self, line: &str) -> Result<String, String> {
        let mut words = line.split_whitespace();
        let program = match words.next() {
            Some("mfa-race") => env!("CARGO_BIN_EXE_mfa-race"),
            Some("mfa-workload") => env!("CARGO_BIN_EXE_mfa-workload"),
            other => panic!("{other:?} is not one of the commands"),
        };
        let output = Command::new(program).args(words).current_dir(&self.0).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
    }

    fn write(&self, name: &str, content: &str) {
        fs::write(self.0.path().join(name), content).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }
}

/// The cells of the first table row that starts with this one.
fn row<'o>(output: &'o str, first: &str) -> Vec<&'o str> {
    let mut rows = output
        .lines()
        .map(|line| line.trim_matches('|').split('|').map(str::trim).collect::<Vec<_>>());
    rows.find(|cells| cells[0] == first).unwrap_or_else(|| panic!("no row {first} in\n{output}"))
}

#[test]
fn generated_rules_and_traffic_feed_the_other_commands() {
    let shell = Shell::new();
    shell
        .run("mfa-workload rules --count 20 --length 30 --feature dot-star=0.5,or=1 -o a.pat")
        .unwrap();
    shell.run("mfa-workload rules --like a.pat --count 40 --random-words 4..8 -o b.pat").unwrap();
    let profile = shell.run("mfa-workload profile b.pat").unwrap();
    assert_eq!(row(&profile, "rules"), ["rules", "40", "30", "30", "30.0"]);
    assert_eq!(row(&profile, "dot-star"), ["dot-star", ".*", "20", "0.500"]);

    let traffic =
        "mfa-workload traffic b.pat --pm 0.95 --bytes 9000 --stream-length 9000 --allow-matches";
    let matches =
        [("flows", "t.flows", ""), ("pcap", "t.pcap", ""), ("raw", "t", "/stream-00000.bin")].map(
            |(format, path, file)| {
                shell.run(&format!("{traffic} --format {format} -o {path}")).unwrap();
                let table = shell
                    .run(&format!(
                        "mfa-race -r b.pat -i {path}{file} --seconds 0 --peers regex-set"
                    ))
                    .unwrap();
                row(&table, "libmfa")[7].to_owned()
            },
        );
    assert!(matches[0] != "0" && matches.iter().all(|count| *count == matches[0]), "{matches:?}");
    let layouts =
        shell.run("mfa-workload layouts b.pat -i t/stream-00000.bin --seconds 0").unwrap();
    assert!(layouts.contains(&format!("; {} matches in every layout", matches[0])));
}

#[test]
fn cachegrind_counts_each_layouts_reads_and_misses() {
    let shell = Shell::new();
    shell.run("mfa-workload rules --count 10 -o a.pat").unwrap();
    let table = shell.run("mfa-workload layouts a.pat --automaton dfa --pm 0.95 --bytes 30000 --cache 8 --seconds 0").unwrap();
    let figures = |layout| [2, 4, 5].map(|at| row(&table, layout)[at].parse::<f64>().unwrap());
    // Misses are not compared between layouts: in an unoptimised build the stack causes most.
    let ([words, reads, misses], [_, bitmapped_reads, _]) =
        (figures("dense"), figures("bitmapped"));
    assert!(0.05 < misses && misses < reads && words < reads && reads < bitmapped_reads, "{table}");
}

#[test]
fn every_measure_runs_on_generated_data() {
    let shell = Shell::new();
    for (measure, first_cell) in [
        ("", "aho-corasick"),
        ("--block --packet 100", "RegexSet"),
        ("cliffs", "a prefix repeated"),
        ("threads", "libmfa"),
        ("filter", "dynamic-REF"),
        ("calls", "10"),
        ("backrefs", "PCRE2 JIT"),
    ] {
        let table =
            shell.run(&format!("mfa-race {measure} --count 12 --bytes 70000 --seconds 0")).unwrap();
        assert!(row(&table, first_cell)[2].starts_with(|c: char| c.is_ascii_digit()), "{table}");
    }
}

#[test]
fn the_evaluation_writes_its_page_and_every_plot_on_it() {
    let shell = Shell::new();
    shell.run("mfa-workload evaluate out --quick --no-cache").unwrap();
    let page = String::from_utf8(shell.read("out/evaluation.md")).unwrap();
    let plots: Vec<_> =
        page.lines().filter_map(|line| line.strip_prefix("![")?.split_once("](")).collect();
    assert_eq!(plots.len(), 4);
    for (_, path) in plots {
        let svg =
            String::from_utf8(shell.read(&format!("out/{}", path.trim_end_matches(')')))).unwrap();
        assert!(svg.starts_with("<svg") && svg.contains("<circle"));
    }
    assert!(!page.contains("NaN") && page.contains("quick run"));
}

#[test]
fn the_picture_has_a_dot_for_each_workload() {
    let shell = Shell::new();
    let ratios = "ids,same,1\r\nlogs,\"a,<b>\",0.25\r\nids, twin, 1\r\nids,fast,8\r\n,,\r\n";
    shell.write("r.csv", &format!("\u{feff}suite,workload,ratio\r\n{ratios}"));
    let svg = shell.run("mfa-workload picture r.csv").unwrap();
    for text in ["ids: 2.00x", "slower on 0 of 3", "slower on 1 of 1", "0.250x: a,&lt;b&gt;"] {
        assert!(svg.contains(text), "no {text} in {svg}");
    }
    let dots: Vec<_> = svg.lines().filter(|line| line.starts_with("<circle")).collect();
    let all = |name: &str| -> Vec<_> {
        let values = dots.iter().map(|dot| dot.split_once(&format!(" {name}=\"")).unwrap().1);
        values.map(|value| value.split_once('"').unwrap().0).collect()
    };
    // The scale has five doublings in 600 pixels.
    assert_eq!(all("cx"), ["490", "490", "850", "250"]);
    assert_ne!(all("cy")[0], all("cy")[1]);
    assert_eq!(all("fill"), ["#0072B2", "#0072B2", "#0072B2", "#D55E00"]);
}

#[test]
fn bad_input_is_named() {
    let shell = Shell::new();
    shell.write("good.pat", "1:/abc/\n");
    shell.write("bad.pat", "1:/abc/\n7:/a(b/\n");
    shell.write("empty", "");
    shell.write("short.flows", "abc");
    shell.write("none.csv", "suite,workload,ratio\n");
    shell.write("zero.csv", "suite,workload,ratio\nids,l7,0\n");
    shell.write("twice.csv", "suite,workload,ratio\nids,l7,1\nids,l7,2\n");
    for (line, cause) in [
        ("mfa-workload picture good.pat", "the first line must be suite,workload,ratio"),
        ("mfa-workload picture none.csv", "holds no workloads"),
        ("mfa-workload picture zero.csv", "the ratio of \"l7\" is \"0\""),
        ("mfa-workload picture twice.csv", "has \"l7\" twice"),
        ("mfa-race debian -r good.pat", "brings its own rules"),
        ("mfa-race -r missing", "cannot read \"missing\""),
        ("mfa-race -r bad.pat -i good.pat", "rule 7"),
        ("mfa-race -r good.pat -i empty", "the input is empty"),
        ("mfa-race -r good.pat -i short.flows", "cut short"),
        ("mfa-race --hyperscan ./empty", "cannot load"),
        ("mfa-race --packet 0", "at least 1"),
        ("mfa-race filter -r good.pat -i good.pat", "cannot both train and test"),
        ("mfa-workload profile bad.pat", "rule 7"),
        ("mfa-workload rules --length 9..3", "MIN must not be above MAX"),
        ("mfa-workload rules --feature stars=1", "no such feature"),
        ("mfa-workload rules --words empty", "holds no words"),
        ("mfa-workload traffic good.pat --pm 1.5", "from 0 to 1"),
        ("mfa-workload layouts good.pat --cache 3", "power of two"),
    ] {
        let error = shell.run(line).unwrap_err();
        assert!(error.contains(cause), "{line}: {error}");
    }
}
