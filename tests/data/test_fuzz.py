"""Test that damaged files give a table or a clear error."""

from tests.data.fuzz import outcomes


def test_a_mutated_file_ends_in_a_table_or_a_clear_error():
    found = dict(outcomes(range(1000)))
    assert {seed: outcome for seed, outcome in found.items() if outcome not in ("a table", "an error")} == {}
    assert 100 < list(found.values()).count("a table") < 900
