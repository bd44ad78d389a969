"""A town well inside each region."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Place:
    name: str
    lat: float
    lon: float
    region: int | None = None


TOWNS: dict[int, Place] = {
    region: Place(name, lat, lon, region)
    for region, name, lat, lon in (
        (19, "Praha", 50.0875, 14.4213),
        (27, "Kladno", 50.1473, 14.1029),
        (35, "České Budějovice", 48.9745, 14.4743),
        (43, "Plzeň", 49.7475, 13.3776),
        (51, "Karlovy Vary", 50.2319, 12.8720),
        (60, "Ústí nad Labem", 50.6607, 14.0323),
        (78, "Liberec", 50.7700, 15.0584),
        (86, "Hradec Králové", 50.2092, 15.8328),
        (94, "Pardubice", 50.0385, 15.7792),
        (108, "Jihlava", 49.3961, 15.5912),
        (116, "Brno", 49.1951, 16.6068),
        (124, "Olomouc", 49.5938, 17.2509),
        (132, "Ostrava", 49.8372, 18.2783),
        (141, "Zlín", 49.2265, 17.6668),
    )
}
