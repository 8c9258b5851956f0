//! `--on slurm`. The ignored tests need the cluster of `.ci/slurm`, whose arrays hold four jobs.

use std::io::{BufRead, BufReader};
use std::process::Child;

use crate::compare::{POLICIES, awkward, command, compare, finish, partly_failing, shell};
use crate::harness::{Ran, Scratch};

fn on_cluster() -> Scratch {
    // Without this, the tests would submit to whatever cluster the machine belongs to.
    assert!(std::env::var_os("SWARMLAB_TEST_CLUSTER").is_some(), "run these tests with `bash .ci/slurm`");
    Scratch::new()
}

/// Starts a sweep whose jobs are held in the queue, and reads up to the line with `phrase`.
fn held(scratch: &Scratch, sweep: &str, phrase: &str) -> (Child, String) {
    let mut child = command(scratch, &format!("{sweep} --on slurm --sbatch=--hold")).spawn().unwrap();
    // A buffer of one byte leaves the later lines in the pipe.
    let mut lines = BufReader::with_capacity(1, child.stderr.as_mut().unwrap()).lines().map(Result::unwrap);
    let line = lines.find(|line| line.contains(phrase)).unwrap();
    (child, line.rsplit(' ').next().unwrap().to_owned())
}

#[test]
fn a_missing_sbatch_or_an_option_that_would_lose_the_jobs_is_a_clear_error() {
    let scratch = Scratch::new();
    for (options, phrase) in [
        ("", "--out"),
        ("--out out", "cannot run `sbatch`: it is not on the PATH"),
        ("--out out --sbatch=--job-name=mine", "`--job-name`"),
        ("--out out --sbatch -a0-3", "`--array`"),
        ("--out out --sbatch=30", "not an option"),
    ] {
        let ran = command(&scratch, &format!("small.toml --on slurm {options}"))
            .env("PATH", scratch.path(""))
            .output();
        Ran::from(ran.unwrap()).expect(2, &[phrase]);
    }
}

#[test]
#[ignore = "needs Slurm"]
fn several_arrays_gather_the_same_bytes_as_a_local_sweep() {
    let (scratch, folder) = (on_cluster(), "it's 100%a \"$HOME\"");
    let sweep = awkward(&scratch);
    let local = compare(&scratch, &format!("{sweep} --out out")).expect(0, &[]);
    let sweep = format!("{sweep} --on slurm --jobs 2 --out {}", shlex::try_quote(folder).unwrap());
    assert_eq!(
        compare(&scratch, &sweep).expect(0, &["submitted 4 runs", "submitted 2 runs"]).stdout,
        local.stdout
    );
    assert_eq!(scratch.read(&format!("{folder}/results.csv")), scratch.read("out/results.csv"));
    assert!(!compare(&scratch, &sweep).expect(0, &["6 saved"]).stderr.contains("submitted"));
}

#[test]
#[ignore = "needs Slurm"]
fn queued_jobs_are_not_submitted_twice_even_after_a_kill() {
    let (scratch, sweep) = (on_cluster(), format!("{POLICIES} --seeds 1 --out out"));
    let (mut first, id) = held(&scratch, &format!("{sweep} --sbatch '--comment=a $b'"), "submitted 3 runs");
    assert_eq!(shell(&scratch, &format!("squeue -h -r -j {id} -o %k")).stdout, "a $b\n".repeat(3));
    let (second, _) = held(&scratch, &sweep, "waiting for 3 runs");
    first.kill().unwrap();
    first.wait().unwrap();
    let (third, _) = held(&scratch, &sweep, "waiting for 3 runs");
    shell(&scratch, &format!("scontrol release {id}")).expect(0, &[]);
    for child in [second, third] {
        assert!(!finish(child).expect(0, &[]).stderr.contains("submitted"));
    }
    assert_eq!(scratch.read("out/results.csv").lines().count(), 4);
}

#[test]
#[ignore = "needs Slurm"]
fn a_cancelled_job_is_reported_and_run_on_the_next_try() {
    let (scratch, sweep) = (on_cluster(), format!("{POLICIES} --seeds 1 --out out"));
    let (child, id) = held(&scratch, &sweep, "submitted 3 runs");
    shell(&scratch, &format!("scancel {id}_1; scontrol release {id}_0,{id}_2")).expect(0, &[]);
    finish(child).expect(1, &["cache.policy=lfu, seed 1", &format!("{id}_1 was cancelled"), "1 of 3 runs"]);
    compare(&scratch, &format!("{sweep} --on slurm")).expect(0, &["submitted 1 run "]);
    assert_eq!(scratch.read("out/results.csv").lines().count(), 4);
}

#[test]
#[ignore = "needs Slurm"]
fn ctrl_c_leaves_the_jobs_queued_and_a_cancelled_array_ends_the_wait() {
    let (scratch, sweep) = (on_cluster(), "small.toml --seeds 2 --out out");
    let (child, id) = held(&scratch, sweep, "submitted 2 runs");
    shell(&scratch, &format!("kill -INT {}", child.id())).expect(0, &[]);
    finish(child).expect(130, &["stay in Slurm's queue"]);
    let (child, _) = held(&scratch, sweep, "waiting for 2 runs");
    shell(&scratch, &format!("scancel {id}")).expect(0, &[]);
    finish(child).expect(1, &["was cancelled", "2 of 2 runs"]);
}

#[test]
#[ignore = "needs Slurm"]
fn a_failed_job_is_reported_with_its_log() {
    let scratch = on_cluster();
    let (sweep, failing) = partly_failing(&scratch);
    let count = format!("{} of 8 runs failed", failing.len());
    compare(&scratch, &format!("{sweep} --on slurm --out 'a%j'"))
        .expect(1, &["FAILED", "cannot play", &count]);
}

#[test]
#[ignore = "needs Slurm"]
fn what_slurm_cannot_take_is_refused_with_the_reason() {
    compare(&on_cluster(), r"small.toml --on slurm --out 'a\b'").expect(2, &["without a backslash"]);
    compare(&on_cluster(), "small.toml --on slurm --out out --sbatch=--partition=none")
        .expect(2, &["invalid partition"]);
}
