"""What workers do for the alerts feature."""

from exuberance_server.alerts import outbox, silencing
from exuberance_server.alerts.delivering import Courier, Pace
from exuberance_server.alerts.evaluating import Evaluator
from exuberance_server.duties import Duty, Workplace


def duties(place: Workplace) -> list[Duty]:
    def prune() -> None:
        with place.database.write() as session:
            outbox.prune(session)

    courier = Courier(place.database, place.settings, place.stopping, Pace())
    return [
        Duty(0.25, Evaluator(place.database, urgent=True)),
        Duty(0.5, Evaluator(place.database, urgent=False)),
        Duty(0.25, courier, courier.wait),
        Duty(2, lambda: silencing.end_those_due(place.database)),
        Duty(3600, prune),
    ]
