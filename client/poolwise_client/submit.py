"""`submit`: one readout, from its files to printed calls."""

import uuid
from collections.abc import Sequence
from pathlib import Path

from poolwise_client.base import read_file
from poolwise_client.connection import PoolwiseError, Refused, StillWaiting, Unreachable
from poolwise_client.exports import Address
from poolwise_client.findings import findings_of
from poolwise_client.models import Batch
from poolwise_client.options import Options, with_mend
from poolwise_client.placing import Plate, Unclear, find_place
from poolwise_client.printing import say, show
from poolwise_client.results import digest

FAILED, STILL_WAITING, HELD = 1, 3, 4


def submit_files(address: Address, paths: Sequence[Path], options: Options, program: str) -> int:
    """Gives the exit status."""
    output: str | bytes
    key, place = options.idempotency_key or str(uuid.uuid4()), None
    try:
        files = [read_file(path) for path in paths]
        written_at = min(path.stat().st_mtime for path in paths)
        plate = Plate(address, [digest(content) for _, content in files], key, written_at)
        with options.connect() as client:
            place = find_place(client, plate)
            job = client.wait(place.post(client, files, idempotency_key=key, **options.reading))
            found = findings_of(client, job, place.round, bool(options.strict))
            if options.format == "text":
                output = found.text()
            else:
                output = found.csv() if options.format == "csv" else found.json(2)
    except OSError as error:
        say(f"cannot read {error.filename}: {error.strerror}", program)
    except Refused as error:
        say(with_mend(error), program)
    except Unclear as error:
        say(f"{error}. Nothing was sent; if it is right, give the batch's id and --round", program)
    except Unreachable as error:
        again = f"--idempotency-key {key}"
        again += f" --round {place.round}" if place and place.batch_id else ""
        say(f"{error}. Check --url and the service, and run this again with {again}", program)
    except StillWaiting as error:
        url = client.batch_report_url if isinstance(error.job, Batch) else client.report_url
        say(f"{error}. Its calls will be at {url(error.job.id)}", program)
        return STILL_WAITING
    except PoolwiseError as error:
        say(str(error), program)
    else:
        show(output)
        for remark in found.remarks() if options.format != "text" else ():
            say(remark, program)
        if found.held:
            say(found.held, program)
        return HELD if found.held else 0
    return FAILED
