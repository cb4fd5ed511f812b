use dezent_trust::Grants;

/// As `keys/grants.json` has it in format version 1. It must stay readable.
const VERSION_1: &str = r#"{
  "invitations": {"a": {"role": {"neighbour": {"group": "town", "name": "north"}}, "expires": "2026-01-08T00:00:00Z"}},
  "certified": {
    "BAEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQE":
      {"role": {"agent": {"group": "town", "accounts": [16, 17]}}, "token_hash": "b"}
  },
  "used_tokens": ["b"],
  "neighbours": {"town": {"north": {"child": {"subtree": ["lane"]}}, "village": "peer"}},
  "secured_members": {"town": [16, 17]},
  "secured_groups": ["north"]
}"#;

#[test]
fn format_version_1_is_read_whole_and_written_the_same() {
    let grants: Grants = serde_json::from_str(VERSION_1).unwrap();
    let stored: serde_json::Value = serde_json::from_str(VERSION_1).unwrap();
    assert_eq!(serde_json::to_value(grants).unwrap(), stored);
}
