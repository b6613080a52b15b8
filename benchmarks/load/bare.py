"""The yardstick: a FastAPI route that commits one row, with the service's database settings."""

import sys

import sqlalchemy as sa
import uvicorn
from fastapi import FastAPI
from pydantic import BaseModel

from app.core import db

rows = sa.Table(
    "bare_rows",
    sa.MetaData(),
    sa.Column("id", sa.String, primary_key=True),
    sa.Column("y", sa.JSON),
)
app = FastAPI()


class Readout(BaseModel):
    y: list[int]


@app.post("/rows", status_code=202)
def store(body: Readout) -> dict[str, str]:
    row_id = db.new_id("row")
    with db.engine().begin() as connection:
        connection.execute(rows.insert(), {"id": row_id, "y": body.y})
    return {"id": row_id}


@app.get("/healthz")
def health() -> None:
    pass


if __name__ == "__main__":
    rows.create(db.engine(), checkfirst=True)
    uvicorn.run(app, port=int(sys.argv[1]), log_level="warning")
