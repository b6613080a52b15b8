"""`submit`: one readout, from its files to printed calls."""

from collections.abc import Sequence
from pathlib import Path

from poolwise_client.connection import PoolwiseError, Refused, StillWaiting, Unreachable
from poolwise_client.options import Options, with_mend
from poolwise_client.printing import as_text, say, show

FAILED, STILL_WAITING = 1, 3


def submit_files(design_id: str, files: Sequence[Path], options: Options, program: str) -> int:
    """Gives the exit status."""
    output: str | bytes
    try:
        with options.connect() as client:
            decode = client.submit_file(
                design_id.strip(),
                *files,
                idempotency_key=options.idempotency_key,
                **options.reading,
            )
            if options.format == "text":
                output = as_text(decode, client.report_url(decode.id))
            elif options.format == "csv":
                output = client.results_csv(decode.id)
            else:
                output = f"{decode.model_dump_json(indent=2)}\n".encode()
    except OSError as error:
        say(f"cannot read {error.filename}: {error.strerror}", program)
    except Refused as error:
        say(with_mend(error), program)
    except Unreachable as error:
        key = options.idempotency_key or error.idempotency_key
        again = f", and run this again with --idempotency-key {key}" if key else ""
        say(f"{error}. Check --url and the service{again}", program)
    except StillWaiting as error:
        say(f"{error}. Its calls will be at {client.report_url(error.job.id)}", program)
        return STILL_WAITING
    except PoolwiseError as error:
        say(str(error), program)
    else:
        show(output)
        return 0
    return FAILED
