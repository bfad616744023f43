"""What an operator sees of an installation."""

from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import select

from exuberance_server.database import Base


def checks(api):
    """Each check as one line: its state, its summary and its details."""
    return {
        check["name"]: " ".join([f"{check['state']}:", check["summary"], *check["details"]])
        for check in api.get("/status/checks").json()["checks"]
    }


def metrics(api):
    """Each sample by its name and its labels' values, in the order of the labels' names."""
    exposed = api.get(api.base_url.join("/metrics")).raise_for_status().text
    return {
        (sample.name, *(value for _, value in sorted(sample.labels.items()))): sample.value
        for family in text_string_to_metric_families(exposed)
        for sample in family.samples
    }


def everything(database):
    """The rows of every table that the models know."""
    with database.read() as session:
        return {
            table.name: sorted(session.execute(select(table)).all(), key=repr)
            for table in Base.metadata.sorted_tables
        }
