import contextlib
import re
from random import Random

from milkrun import v1
from milkrun_recorder import schema
from milkrun_recorder.database import Database
from milkrun_recorder.scrubbing import Scrubber
from milkrun_runtime.settings import Settings
from tests.services.recorder.days import Record


def entry(number, body):
    return v1.HistoryRecord(fleet_id="north", entry=v1.Entry(id=str(number), body=body))


def test_no_stale_copy_of_an_erased_row_is_left_in_the_file(tmp_path):
    """Rows that grow and shrink make SQLite move their neighbours between pages."""

    def numbers_on_disk():
        content = b"".join(path.read_bytes() for path in tmp_path.iterdir())
        return set(map(int, re.findall(rb"secret(\d{6})x", content)))

    with contextlib.closing(Database(Settings(data_dir=str(tmp_path)))) as database:
        schema.migrate(database)
        record, chance, kept, count = Record(database), Random(1), [], 0
        for _ in range(150):
            fresh = range(count, count := count + 20)
            kept += fresh
            batch = []
            for number in (*fresh, *chance.sample(kept, 10)):
                text = f"secret{number:06}x" * chance.randint(1, 12)
                batch.append(entry(number, {"order_details": {"details": {"name": text}}}))
            gone = [kept.pop(chance.randrange(len(kept))) for _ in range(15)]
            record.write(batch + [entry(number, {"erasure": {}}) for number in gone])
        assert database.file.empty_log()
        assert numbers_on_disk() > set(kept), "deleting alone leaves traces"
        before, scrubber = record.rows(), Scrubber(database)
        with database.reading() as someone:
            someone.exec_driver_sql("SELECT count(*) FROM details")
            scrubber.scrub_if_due()
        scrubber.scrub_if_due()
        assert numbers_on_disk() == set(kept)
        assert record.rows() == before
