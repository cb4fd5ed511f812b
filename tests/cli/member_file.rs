//! The members' file under the fuzzer's damage.

use dezent_base::{MemberName, Watts};
use dezent_server::member_file;
use jiff::tz::TimeZone;

#[test]
fn a_damaged_file_gives_valid_members_or_an_error() {
    let samples = [
        "name,limit_kw,meters,since\n\"Oak, no. 1\",14.5,A1 A2,2026-07-01T10:15\nmill\n".into(),
        "sep=;\r\nName;Limit kW;Since\r\nMühle;14,5;01.07.2026\r\n".into(),
    ];
    let mut taken = 0;
    for seed in 0..5_000 {
        let bytes = dezent_fuzz::damage(&samples, seed);
        for member in member_file::parse(&bytes, &TimeZone::UTC).into_iter().flatten() {
            assert!(member.name.as_str().parse::<MemberName>().is_ok(), "seed {seed}");
            let possible = Watts(1)..=Watts::MAX_ORDER;
            assert!(member.limit.is_none_or(|it| possible.contains(&it)), "seed {seed}");
            taken += 1;
        }
    }
    assert!(taken > 500, "{taken}");
}
