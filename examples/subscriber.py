import sys

from thor_client import Client

with Client(*sys.argv[1:2], products=["NEXRAD"]) as client:
    for record in client.records(until_end=True):
        print(f"step {record.step}: {len(record.value)} regions", flush=True)
