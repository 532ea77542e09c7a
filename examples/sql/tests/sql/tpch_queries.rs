//! The queries of TPC-H that are within the subset. The benchmark uses this too.

/// Each query's number, the parameters of its published answer, and the rows that the answer keeps.
const VALIDATION: [(i32, &[&str], Option<usize>); 8] = [
    (1, &["90"], None),
    (3, &["BUILDING", "1995-03-15"], Some(10)),
    (5, &["ASIA", "1994-01-01"], None),
    (6, &["1994-01-01", "0.06", "24"], None),
    (10, &["1993-10-01"], Some(20)),
    (12, &["MAIL", "SHIP", "1994-01-01"], None),
    (14, &["1995-09-01"], None),
    (
        19,
        &["Brand#12", "Brand#23", "Brand#34", "1", "10", "20"],
        None,
    ),
];

/// The numbers, and the texts that `tpchgen` ships with the parameters filled in.
pub fn all() -> (Vec<i32>, Vec<String>) {
    let fill = |(number, parameters, limit): (i32, &[&str], Option<usize>)| {
        let mut text = tpchgen::q_and_a::queries::query(number).unwrap().to_owned();
        for (index, parameter) in parameters.iter().enumerate() {
            text = text.replace(&format!(":{}", index + 1), parameter);
        }
        if let Some(limit) = limit {
            text = text.replace(';', &format!(" limit {limit};"));
        }
        // DuckDB does not parse the precision of an interval.
        (number, text.replace("day (3)", "day"))
    };
    VALIDATION.into_iter().map(fill).unzip()
}
