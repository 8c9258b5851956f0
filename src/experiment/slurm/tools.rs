//! Slurm's commands: `sbatch`, `squeue` and `scontrol`.

use std::ffi::OsStr;
use std::io::ErrorKind;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::model::InputError;

/// The options of `sbatch` that would hide a job from us or keep it from running, long and short.
const RESERVED: [(&str, Option<&str>); 10] = [
    ("--array", Some("-a")),
    ("--job-name", Some("-J")),
    ("--chdir", Some("-D")),
    ("--output", Some("-o")),
    ("--error", Some("-e")),
    ("--wait", Some("-W")),
    ("--clusters", Some("-M")),
    ("--quiet", Some("-Q")),
    ("--wrap", None),
    ("--test-only", None),
];

/// From JOB STATE CODES in squeue(1). A job in any other state may still run.
const ENDED: [&str; 9] = [
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "TIMEOUT",
];

/// An element of a job array.
pub struct Task {
    pub array: String,
    pub index: usize,
    pub id: String,
    pub state: String,
}

impl Task {
    pub fn has_ended(&self) -> bool {
        ENDED.contains(&self.state.as_str())
    }
}

pub fn check(options: &[String]) -> Result<(), InputError> {
    for option in options {
        let fault = |message: String, remedy| {
            Err(InputError::new(message, remedy).in_source(format!("--sbatch={option}")))
        };
        let name = option.split('=').next().unwrap_or_default();
        if !option.starts_with('-') {
            return fault(
                format!("`{option}` is not an option"),
                "join an option and its value: --sbatch=--time=30",
            );
        }
        if let Some((long, _)) = RESERVED
            .iter()
            .find(|(long, short)| name == *long || short.is_some_and(|it| name.starts_with(it)))
        {
            return fault(
                format!("swarmlab could not follow jobs that are given `{long}`"),
                "remove it; `--jobs` limits how many run at once",
            );
        }
    }
    call("sbatch", ["--version"]).map(drop)
}

/// The most elements that one array may have.
pub fn array_limit() -> Result<usize, InputError> {
    let limit = limit_in(&call("scontrol", ["show", "config"])?).filter(|&limit| limit > 0);
    limit.ok_or_else(|| {
        InputError::new("this cluster allows no job arrays", "use `--print-commands`, and submit those")
    })
}

/// slurm.conf(5): an index is below `MaxArraySize`, and `max_array_tasks` may set a lower limit.
fn limit_in(config: &str) -> Option<usize> {
    let number_after = |name: &str| {
        let rest = config.split_once(name)?.1.trim_start_matches([' ', '=']);
        rest.split(|c: char| !c.is_ascii_digit()).next()?.parse::<usize>().ok()
    };
    Some(number_after("MaxArraySize")?.min(number_after("max_array_tasks").unwrap_or(usize::MAX)))
}

/// Submits `folder/NAME.sh`, which logs to `folder/NAME-INDEX.log`. Gives the job's id.
pub fn submit(folder: &Path, name: &str, indices: &str, options: &[String]) -> Result<String, InputError> {
    // sbatch(1), "filename pattern": `%%` is a percent sign, and a backslash turns `%a` off. A relative
    // path would not help, since Slurm puts the working folder before it and reads that as a pattern too.
    let folder = folder.to_str().filter(|folder| !folder.contains('\\')).ok_or_else(|| {
        InputError::new(
            format!("Slurm cannot write logs to {}", folder.display()),
            "give `--out` a path without a backslash",
        )
    })?;
    let ours = [
        "--parsable".to_owned(),
        format!("--job-name={name}"),
        format!("--array={indices}"),
        format!("--chdir={folder}"),
        format!("--output={}/{name}-%a.log", folder.replace('%', "%%")),
        format!("{folder}/{name}.sh"),
    ];
    let answer = call("sbatch", options.iter().chain(&ours))?;
    Ok(answer.trim().split(';').next().unwrap_or_default().to_owned())
}

/// The user's array elements, with those that ended in the last `MinJobAge` seconds.
pub fn tasks() -> Result<Vec<Task>, InputError> {
    let options = ["--me", "--all", "--array", "--states=all", "--noheader", "--format=%K|%i|%T|%j"];
    let task = |line: &str| {
        let [index, id, state, array] = line.trim().splitn(4, '|').collect::<Vec<_>>()[..] else {
            return None;
        };
        Some(Task {
            array: array.to_owned(),
            index: index.parse().ok()?,
            id: id.to_owned(),
            state: state.to_owned(),
        })
    };
    Ok(call("squeue", options)?.lines().filter_map(task).collect())
}

fn call(tool: &str, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Result<String, InputError> {
    let mut command = Command::new(tool);
    // A user's habits for listing jobs would hide some of ours, and waiting would hold the folder's lock.
    for (name, _) in std::env::vars_os() {
        if name.to_string_lossy().starts_with("SQUEUE_") || name == "SBATCH_WAIT" {
            command.env_remove(name);
        }
    }
    let output = command.args(arguments).stdin(Stdio::null()).output().map_err(|error| {
        let reason = if error.kind() == ErrorKind::NotFound {
            "it is not on the PATH".to_owned()
        } else {
            error.to_string()
        };
        let remedy = "run this on a login node of the cluster, or use `--on local` or `--print-commands`";
        InputError::new(format!("cannot run `{tool}`: {reason}"), remedy)
    })?;
    if !output.status.success() {
        let message = format!("`{tool}` failed: {}", String::from_utf8_lossy(&output.stderr).trim());
        let remedy = "check the cluster and any `--sbatch` options, and try again: no run is submitted twice";
        return Err(InputError::new(message, remedy));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_array_limit_is_the_lower_of_slurms_two() {
        assert_eq!(limit_in("MaxArraySize            = 1001\nMaxJobCount = 9\n"), Some(1001));
        assert_eq!(
            limit_in("MaxArraySize = 100001\nSchedulerParameters = a,max_array_tasks=1000,b=2\n"),
            Some(1000)
        );
    }
}
