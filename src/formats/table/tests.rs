use crate::formats::testing::{assert_noted, assert_refused, requests, zstd};

fn seconds(text: &str, keys: &str) -> Vec<f64> {
    requests(text, keys).unwrap().value.rows.iter().map(|row| row.time.as_secs_f64()).collect()
}

#[test]
fn a_table_as_people_save_it_reads_like_a_clean_one() {
    let clean = requests("time,peer,title\n0,a,x\n1.5,b,y\n", "").unwrap().value;
    for saved in [
        "Views in April;;\n;;\nTIME;Peer;Title\n0;a;x\n;;\n1,5;b;y\n;;\n",
        "sep=;\ntime;peer;title\n0;a;x\n1,5;b;y",
        "\"time\",\"peer\",\"title\"\n\"0\",\"a\",\"x\"\n\"1,5\",\"b\",\"y\"\n",
        "title\tnote\ttime\tpeer\nx\t\t0\ta\ny\tseen twice\t1.5\tb\n",
        "  time   peer  title\n  0      a     x \n  1.5    b     y \n",
        "# exported\n# time,peer,title\n0,a,x\n# a break\n1.5,b,y\n",
        "time, peer, title,\n0, a, x,\ntime, peer, title,\n1.5, b, y,\n",
        "time,peer,title,note\n0,a,x,\"two\nlines\"\n1.5,b,y,\n",
    ] {
        let read = requests(saved, "").unwrap();
        assert_eq!((&read.value, read.facts.warnings), (&clean, vec![]), "{saved}");
    }
}

#[test]
fn every_line_that_is_not_data_is_reported() {
    let facts = requests("My views\ntime,peer,title\n0,a,x\n# gap\ntime,peer,title\n", "").unwrap().facts;
    for note in ["line 1 is a heading: `My views`", "comment (line 4)", "header is not data (line 5)"] {
        assert_noted(&facts.assumed, note);
    }
}

#[test]
fn a_name_that_begins_with_a_hash_is_no_comment() {
    assert_eq!(requests("title,time,peer\n#1 hit,0,a\n", "").unwrap().value.titles, ["#1 hit"]);
}

#[test]
fn a_damaged_row_is_refused_at_its_line() {
    for (row, words) in [
        ("2,b,Monsters, Inc.", "4 cells"),
        ("2,b", "no title in column 3"),
        ("2,b,\"open\n3,c,\"z\"", "quote is not closed"),
        ("Total,2,2", "`Total` is not a time"),
    ] {
        assert_refused(requests(format!("time,peer,title\r\n\r\n1,a,x\r\n{row}\r\n"), ""), Some(4), words);
    }
}

#[test]
fn a_space_in_a_name_is_warned_of_where_spaces_separate() {
    let facts = requests("1 a x\n2 b y z\n", "columns = { time = 1, peer = 2, title = 3 }").unwrap().facts;
    assert_noted(&facts.warnings, "may be shifted (line 2)");
}

#[test]
fn any_number_in_the_column_settles_the_decimal_mark() {
    let filler = "0\ta\tx\n".repeat(100);
    let table = |last: &str| format!("time\tpeer\ttitle\n1,250\ta\tx\n{filler}{last}\ta\tx\n");
    assert_eq!(seconds(&table("0,5"), "").pop(), Some(1.25));
    assert_eq!(seconds(&table("0.5"), "").pop(), Some(1250.0));
    assert_refused(requests(table("5"), ""), Some(2), "set `decimal`");
    assert_eq!(seconds(&table("5"), "decimal = '.'").pop(), Some(1250.0));
}

#[test]
fn a_last_row_that_looks_like_a_sum_is_warned_of() {
    assert_noted(&requests("title,time,peer\nx,1,a\nTotal,1,1\n", "").unwrap().facts.warnings, "line 3");
}

#[test]
fn a_spreadsheets_error_is_no_comment() {
    assert_refused(requests("time peer title\n#VALUE! a x\n", ""), Some(2), "not a time");
}

#[test]
fn a_file_has_one_decimal_mark() {
    assert_refused(requests("time;peer;title\n0,5;a;x\n1.5;a;x\n", ""), Some(3), "decimal mark");
}

#[test]
fn a_given_separator_overrules_the_likelier_one() {
    let keys = "columns = { time = 1, peer = 2, title = 3 }\nseparator = ','";
    assert_eq!(requests("1,a,x;y\n", keys).unwrap().value.titles, ["x;y"]);
}

#[test]
fn a_file_without_data_is_refused() {
    assert_refused(requests("\n\n", ""), None, "empty");
    assert_refused(requests("time,peer,title\n", ""), None, "no rows");
    assert_refused(requests(zstd("\n".repeat(5_000_001)), ""), None, "hold no data");
}
