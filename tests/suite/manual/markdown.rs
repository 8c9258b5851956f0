//! Finds the commands on a page, and the output that it quotes.

/// An `sh` block.
#[derive(Debug, PartialEq)]
pub struct Example {
    /// Without comments. A command that goes on over several lines is one, but a loop is not.
    pub commands: Vec<String>,
    /// The next block of its section, if that is `text`.
    pub quote: Option<String>,
}

pub fn examples(page: &str) -> Vec<Example> {
    let mut examples: Vec<Example> = Vec::new();
    let mut follows_commands = false;
    let parts = Vec::from_iter(page.split("\n```"));
    for pair in parts.chunks_exact(2) {
        let [prose, block] = pair else { unreachable!() };
        let (language, body) = block.split_once('\n').unwrap_or((block, ""));
        match language {
            "sh" => examples.push(Example { commands: commands(body), quote: None }),
            "text" if follows_commands && !prose.contains("\n#") => {
                examples.last_mut().unwrap().quote = Some(body.to_owned());
            }
            "bash" | "shell" | "console" => panic!("write an `sh` block, and its output as `text`:\n{body}"),
            _ => {}
        }
        follows_commands = language == "sh";
    }
    examples
}

fn commands(block: &str) -> Vec<String> {
    let mut commands = Vec::new();
    let mut command = String::new();
    for line in block.lines() {
        command += line.split_once(" # ").map_or(line, |(code, _)| code.trim_end());
        if command.ends_with('\\') || shlex::split(&command).is_none() {
            command.push('\n');
        } else {
            commands.push(std::mem::take(&mut command));
        }
    }
    assert_eq!(command, "", "a quote is left open");
    commands
}

#[test]
fn a_block_of_text_is_the_output_of_the_commands_before_it_in_its_section() {
    let page = "# A\n```sh\na \\\n b  # why\nc 'x\ny'\n```\nIt prints:\n```text\nout\n```\n```sh\nd\n```\n## B\n```text\nart\n```\n";
    let first = Example { commands: vec!["a \\\n b".into(), "c 'x\ny'".into()], quote: Some("out".into()) };
    assert_eq!(examples(page), [first, Example { commands: vec!["d".into()], quote: None }]);
}
