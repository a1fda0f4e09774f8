"""The JSON that PVGIS gives, laid out like its CSV: the place, the hours, and a legend."""

import json

from campuszero.data.files.sheets import Sheet, cell_text, within_limits
from campuszero.errors import InputError

_LABELS = {
    "latitude": "Latitude (decimal degrees)",
    "longitude": "Longitude (decimal degrees)",
    "elevation": "Elevation (m)",
    "irradiance_time_offset": "Irradiance Time Offset (h)",
}


def is_pvgis_json(text: str) -> bool:
    return text.lstrip().startswith("{") and '"outputs"' in text


def read_pvgis_json(text: str, name: str) -> Sheet:
    try:
        content = json.loads(text)
        inputs, outputs = content["inputs"], content["outputs"]
        product = "tmy_hourly" if "tmy_hourly" in outputs else "hourly"
        hours, place = outputs[product], inputs["location"]
        rows = [[f"{label}: {place[key]}"] for key, label in _LABELS.items() if key in place]
        if fixed := inputs.get("mounting_system", {}).get("fixed"):
            rows.append([f"Slope: {fixed['slope']['value']} deg."])
        headers = list(hours[0])
        rows += [headers, *([cell_text(hour.get(header)) for header in headers] for hour in hours)]
        legend = content.get("meta", {}).get("outputs", {}).get(product, {}).get("variables", {})
        rows += ([f"{header}: ({about['units']})"] for header, about in legend.items() if "units" in about)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{name} is not the JSON of a typical year or of hours from PVGIS ({error!r}). Give a CSV file."
        ) from None
    return Sheet(name, within_limits([*rows, ["PVGIS"]], name))
