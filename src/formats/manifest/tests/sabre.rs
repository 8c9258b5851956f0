use super::*;
use crate::formats::testing::assert_refused;

fn movie(bitrates: &str, rows: &str) -> Read {
    read(&format!(
        "{{\"segment_duration_ms\": 3000,\n\"bitrates_kbps\": {bitrates},\n\"segment_sizes_bits\": {rows}}}"
    ))
}

#[test]
fn a_movie_gives_each_rung_its_column_of_sizes() {
    let Loaded { value, facts } = movie("[900, 230]", "[[8000, 800], [16000, 1600]]").unwrap();
    assert_eq!(
        (facts.ladder_bps, facts.block_s, facts.span_s),
        (Some(vec![230_000, 900_000]), Some(3.0), Some(6.0))
    );
    assert_eq!(sizes(&value), [[100, 200], [1_000, 2_000]]);
}

#[test]
fn a_movie_that_cannot_be_played_is_refused_at_its_key() {
    assert_refused(movie("[]", "[[]]"), Some(2), "ladder is empty");
    assert_refused(movie("[5, 5]", "[[8, 8]]"), Some(2), "a rung twice");
    assert_refused(movie("[5, 6]", "[[8, 8], [8]]"), Some(3), "segment 2 has 1 sizes");
    assert_refused(movie("[5]", "[[0]]"), Some(3), "0 bytes");
    assert_refused(movie("[5]", "[]"), Some(3), "no segments");
    assert_refused(movie("\"5\"", "[]"), Some(2), "not a movie");
}
