from clients.r.tools.write_schema import TARGET, schema_r


def test_the_r_package_has_the_columns_of_the_schemas():
    assert TARGET.read_text() == schema_r(), "run `python clients/r/tools/write_schema.py`"
