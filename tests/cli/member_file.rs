//! The members' spreadsheet as people keep it.

use dezent_base::Watts;
use dezent_server::member_file::{self, Hints, MemberFile, MemberRow};
use jiff::tz::TimeZone;

const KEPT_BY_HAND: &str = "Energiegemeinschaft Am Bach;;;\r\nMitglieder, Stand Juli\r\n\r\n\
    Nr.;Vorname;NACHNAME;Name der Bank;Zählpunkt Bezug;Zählpunkt (Einspeisung);Zählernummer;\
    Anschlussleistung (kW);Mitglied seit;Austritt;Gruppe;Agent\r\n\
    1;Eva;Huber;Raika;AT 003000 04020 00000000000000123456;B2;77;14,5;1.7.26;;north;ja\r\n\
    ;;;\r\n\
    2;;Total Garage;;C3;-;78;;13. März 2026;30.06.2026;south;\r\n\
    3;;;\r\n\
    Summe;;;;2;;;14,5\r\n\
    Bitte nicht ändern\r\n";

fn read(text: &str, hints: Hints) -> Result<MemberFile, String> {
    member_file::parse(text.as_bytes(), hints, &TimeZone::UTC, jiff::Timestamp::now())
        .map_err(|error| error.to_string())
}

fn members(text: &str) -> Vec<MemberRow> {
    read(text, Hints::default()).unwrap().members
}

#[test]
fn a_sheet_that_is_kept_by_hand_gives_its_members_and_names_the_rest() {
    let plain = "name,meters,limit_kw,since,until,group,agent\n\
        Eva Huber,AT0030000402000000000000000123456 B2,14.5,2026-07-01,,north,yes\n\
        Total Garage,C3,,2026-03-13,2026-07-01T00:00Z,south,\n";
    let file = read(KEPT_BY_HAND, Hints::default()).unwrap();
    assert_eq!(file.members, members(plain));
    assert_eq!(file.members[1].until, "2026-07-01T00:00Z".parse().ok());
    assert_eq!((file.members[0].meters.len(), file.members[0].has_agent), (2, Some(true)));
    assert_eq!(
        file.notes,
        [
            r#"left out 3 rows without a member: "line 8: 3", "line 9: Summe", "line 10: Bitte nicht ändern""#,
            r#"left out 3 columns: "Nr.", "Name der Bank", "Zählernummer""#,
        ]
    );
}

#[test]
fn commas_and_semicolons_give_the_same_members() {
    let expected = members("name,limit_kw,meters\n\"Oak, no. 1\",14.5,A1 A2\nmill\n");
    assert_eq!((expected.len(), expected[0].limit), (2, Some(Watts(14_500))));
    let other = "sep=;\r\nMeters;Limit kW;NAME;\r\nA1, A2;14,5;Oak, no. 1;\r\n;;;\r\n;;mill;";
    assert_eq!(members(other), expected);
}

#[test]
fn a_workbook_gives_its_dates_and_numbers_and_asks_between_two_lists() {
    let read = |sheet| {
        let hints = Hints { sheet, ..Hints::default() };
        member_file::parse(
            include_bytes!("members.xlsx"),
            hints,
            &TimeZone::UTC,
            jiff::Timestamp::now(),
        )
    };
    let plain = "name,meters,since,iban\n\
        Müller,AT0030000402000000000000000123456,2025-06-01,AT61 1904 3002 3457 3201\n\
        Bäckerei,51238696781,2025-07-03";
    assert_eq!(read(Some("Mitglieder")).unwrap().members, members(plain));
    let question = read(None).unwrap_err().to_string();
    assert!(
        question.ends_with("\"Mitglieder\", \"Ehemalige\". Choose with `--sheet`"),
        "{question}"
    );
}

#[test]
fn details_are_read_under_their_usual_titles_and_all_faulty_rows_are_named() {
    let row = "Eva;Weg 1;01067;Ulm;DE;e@example.org;M-1;2025-01-02;DE123456789;7";
    let plain = "name;street;postcode;city;country;email;mandate;mandate_date;vat_id;vat_percent";
    let expected = members(&format!("{plain}\n{row}"));
    for header in [
        "Full name;Address;ZIP code;Town;Country;E-mail;Mandate ID;Mandate signed;VAT number;VAT %",
        "Name;Straße und Hausnummer;PLZ;Wohnort;Land;Mail;SEPA-Mandat;Mandat vom;UID-Nr.;USt-Satz",
    ] {
        assert_eq!(members(&format!("{header}\n{row}")), expected, "{header}");
    }
    assert_eq!(members(&format!("{plain}\n{}", row.replace("01067", "1067"))), expected);
    let refusal = read("name,email,iban\na,a@,\nb,,\nc,,DE00", Hints::default()).unwrap_err();
    assert!(refusal.contains("line 2: email") && refusal.contains("line 4: iban"), "{refusal}");
}

#[test]
fn one_date_settles_the_order_for_all_or_the_user_does() {
    let july = members("name,since\nmill,2026-07-01").remove(0);
    for dates in ["01/07/2026\nbarn,13/07/2026", "7/1/2026\nbarn,7/13/2026", "46204", "1 Jul 2026"]
    {
        assert_eq!(members(&format!("name,since\nmill,{dates}"))[0], july, "{dates}");
    }
    let hints = Hints { date_order: "mdy".parse().ok(), ..Hints::default() };
    assert_eq!(read("name,since\nmill,07/01/2026", hints).unwrap().members, [july]);
}

#[test]
fn what_could_be_misread_is_refused_with_its_line() {
    for (text, cause) in [
        ("name;limit_kw\nmill;1.500", "line 2: \"1.500\" is no limit"),
        ("name,limit_kw\nmill,14,5", "line 2: \"5\" stands under no column"),
        ("name\nmill\nmill", "line 3: \"mill\" comes twice"),
        ("name,meters\n,A1", "line 2: a name cannot be empty"),
        ("name\nTotal", "there is no member"),
        ("name,limit_kw\r\nmill,1\r\n\r\nbarn,x\r\n", "line 4: \"x\" is no limit"),
        ("limit_kw\n3", "line 1: no header has a column \"name\""),
        ("name,since,joined\nmill", "line 1: the columns \"since\" and \"joined\" mean the same"),
        ("name;meters\nmill;1,23457E+13", "line 2: a spreadsheet has rounded"),
        ("name;meters\nmill;#REF!", "line 2: \"#REF!\" is a formula's error"),
        ("name,since\nmill,01/07/2026", "line 2: the day or the month may come first"),
        ("name,since\nmill,soon", "line 2: \"soon\" is no date"),
        ("name,agent\nmill,maybe", "line 2: \"maybe\" does not say"),
    ] {
        let said = read(text, Hints::default()).unwrap_err();
        assert!(said.starts_with(cause), "{said}");
    }
}

#[test]
fn a_membership_may_be_said_to_have_no_end() {
    let open = members("name;since\nmill;2026-07-13");
    for end in ["31.12.9999", "9999-12-31", "offen", "Unbefristet"] {
        assert_eq!(
            members(&format!("Name;Aufnahmedatum;bis\nmill;13.7.2026;{end}")),
            open,
            "{end}"
        );
    }
}

#[test]
fn more_rows_than_can_be_added_are_refused_before_they_are_read() {
    let said = read(&format!("name,limit_kw\n{}", "mill,x\n".repeat(11_000)), Hints::default());
    assert!(said.unwrap_err().contains("at most 10000 members"));
}
