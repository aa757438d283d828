"""Submit a problem, watch its iterations, and fetch the result."""

import json

import numpy as np

from boxnewton import Client

# The address and the key come from BOXNEWTON_URL and BOXNEWTON_API_KEY.
with Client() as client:
    job = client.submit(
        "(1 - a)^2 + 100*(b - a^2)^2",
        variables=["a", "b"],
        x0=np.array([-1.2, 1.0]),
        upper=[0.5, np.inf],
    )
    for event in client.events(job):
        if event.name == "monit":
            print(f"iteration {event.data['niter']}: f = {event.data['f']}")

    result = client.wait(job)
    print(json.dumps({"success": result.success, "x": result.x, "f": result.f}))
