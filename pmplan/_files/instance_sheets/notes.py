"""What the instance workbook says to the planner who opens it."""

_BY_PERIOD = "An empty cell takes the number on the {} sheet."

NOTES = {
    "Settings": "What holds for the whole plant. All of it is optional.",
    "Periods": "The weeks, months or dates to plan, earliest first. Crews is the most PMs "
    "(preventive maintenance stops) that fit in the period; 0 allows none.",
    "Products": "One row for each. Costs are per unit and period. "
    "A product without a backlog cost may never be late.",
    "Demand": "Units to deliver in each period. An empty cell is no demand. "
    "The headers are the names on the Periods sheet.",
    "Lines": "One row for each. Leave the distribution empty for a line that never fails. "
    "Capacity that varies goes on a Capacity sheet. The Read me sheet explains each column.",
    "Capacity": f"Time available before PM and repairs. {_BY_PERIOD.format('Lines')}",
    "Routes": "One row for each product that a line can make. "
    "A setup is paid in every period in which the line makes the product.",
    "Holding cost": f"Per unit in stock at the period's end. {_BY_PERIOD.format('Products')}",
    "Backlog cost": f"Per unit short at the period's end. {_BY_PERIOD.format('Products')}",
    "Unit cost": f"Per unit made. {_BY_PERIOD.format('Routes')}",
    "Setup cost": f"Per setup. {_BY_PERIOD.format('Routes')}",
}

SETTING_NOTES = {
    "name": "The plan's title.",
    "currency": "Shown beside costs.",
    "time unit": "The unit of capacity, and of unit, setup, PM and repair times.",
    "period length": "A period in the unit of scale and age. With 1, those count periods.",
    "crews": "The most PMs in a period that has no number on the Periods sheet. Empty is no limit.",
    "format": "The version of this layout. Leave it as it is.",
}

GUIDE_NOTE = (
    "This workbook describes a plant. pmplan decides what each line makes in each period, and when "
    "it stops for preventive maintenance (PM), at the least total cost."
)
GUIDE = (
    ("To start", "Put your own periods, products, demand, lines and routes on the next sheets."),
    ("To plan", "Save, and run:  pmplan plan FILE.xlsx --html plan.html --xlsx plan.xlsx"),
    (
        "To plan again",
        "Update the opening stock and each line's age. Remove past periods and add new ones, on "
        "the Periods sheet and on each sheet with periods across.",
    ),
    (
        "Your own things",
        "Formulas, other sheets, empty rows, and columns headed 'notes' are all fine.",
    ),
    (
        "Costs that vary",
        "Add a sheet named Holding cost, Backlog cost, Unit cost or Setup cost, laid out like "
        "Demand. The last two start with the columns 'line' and 'product'.",
    ),
    ("Products: opening stock", "Units in stock before the first period. Empty is 0."),
    ("Products: holding cost", "Per unit in stock at the end of a period."),
    (
        "Products: backlog cost",
        "Per unit that is late at the end of a period. All demand is met by the last period.",
    ),
    (
        "Lines: capacity",
        "Time available in a period. Where it varies, as with holidays, use the Capacity sheet.",
    ),
    (
        "Lines: distribution",
        "How the line wears: weibull or gamma. 'pmplan fit' estimates the distribution, shape and "
        "scale from a log of failures.",
    ),
    ("Lines: shape", "Above 1, failures come faster as the line ages, so PM can pay."),
    (
        "Lines: scale",
        "For weibull, the time after a PM by which one failure is expected. For gamma, shape x "
        "scale is the mean time to the first failure; a column 'rate' may hold 1 / scale instead.",
    ),
    ("Lines: age", "Time since the last PM, in the unit of scale. Empty forces a PM at the start."),
    (
        "Lines: PM cost, PM time",
        "Of one PM. It comes first in its period, and resets the age to 0.",
    ),
    ("Lines: repair cost, repair time", "Of one failure. A repair leaves the age as it was."),
    (
        "Lines: max products",
        "The most products that the line makes in a period. Empty is no limit.",
    ),
    ("Routes: unit time, unit cost", "Of making one unit on that line."),
    ("Routes: setup time, setup cost", "Of changing over to the product. Empty is 0."),
)
