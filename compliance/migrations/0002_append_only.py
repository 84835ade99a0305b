from django.db import migrations

# Plain triggers, enabled ALWAYS so that no session setting turns them off.
GUARD = """
CREATE FUNCTION compliance_event_refuse() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'the ledger is append-only: % is refused', TG_OP
        USING ERRCODE = 'integrity_constraint_violation',
              HINT = 'Record a correction or an event_voided instead.';
END $$;

CREATE FUNCTION compliance_event_contiguous() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE first bigint; last bigint; total bigint;
BEGIN
    SELECT min(position), max(position), count(*) INTO first, last, total FROM added;
    IF total > 0 AND (last - first + 1 <> total OR first < 1 OR (first > 1 AND NOT EXISTS (
        SELECT FROM compliance_event WHERE position = first - 1
    ))) THEN
        RAISE EXCEPTION 'positions % to % would leave a hole in the ledger', first, last
            USING ERRCODE = 'integrity_constraint_violation';
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON compliance_event
    FOR EACH STATEMENT EXECUTE FUNCTION compliance_event_refuse();
CREATE TRIGGER contiguous AFTER INSERT ON compliance_event REFERENCING NEW TABLE AS added
    FOR EACH STATEMENT EXECUTE FUNCTION compliance_event_contiguous();
ALTER TABLE compliance_event ENABLE ALWAYS TRIGGER append_only;
ALTER TABLE compliance_event ENABLE ALWAYS TRIGGER contiguous;
"""


class Migration(migrations.Migration):
    dependencies = [("compliance", "0001_ledger_and_results")]
    operations = [migrations.RunSQL([GUARD])]
