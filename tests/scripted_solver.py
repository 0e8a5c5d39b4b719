"""A solver that can be told to misbehave. It adds up x and y, so g = 2.5 - total has pf = Phi(-2.5 / sqrt(2)).

SCRIPTED_DESK names a folder. `starts` there gets a line for each start, and `plan` says what to do:
lines of `condition: fault`, where the condition is Python in x, y and start (the count of starts so far).
"""

import os
import sys
import time

desk = os.environ["SCRIPTED_DESK"]
with open("deck.txt") as deck:
    x, y = map(float, deck.read().split()[:2])
with open(os.path.join(desk, "starts"), "a") as starts:
    starts.write(f"{os.getpid():10d} {x!r:>26} {y!r:>26}\n")
    starts.flush()
    start = starts.tell() // (64 + len(os.linesep))
with open(os.path.join(desk, "plan")) as plan:
    rules = [line.strip().split(": ") for line in plan if line.strip()]
faults = [fault for condition, fault in rules if eval(condition)]
answer = f"steps = 12\ntotal = {x + y:.9e}\ndifference = {x - y:.9e}\n"

for fault in faults:
    if fault.startswith("sleep"):
        time.sleep(eval(fault.split()[1]))
    elif fault == "crash":
        sys.exit("segment 7 is out of order")
    elif fault == "licence":
        sys.exit("License checkout failed: all seats are in use")
    elif fault == "collapse":
        sys.exit("the structure has collapsed")
    elif fault == "cut number":
        answer = answer[: answer.index("e", 18) - 3]
    elif fault == "cut line":
        answer = answer[:11]
    elif fault == "nan":
        answer = "total = nan\n"
    elif fault == "greedy":
        hoard = b"x" * 200_000_000
        time.sleep(60)
    elif fault == "scribble":
        os.chmod("mesh.dat", 0o644)
        with open("mesh.dat", "r+") as mesh:
            answer = "" if mesh.read(1) == "X" else answer
            mesh.seek(0)
            mesh.write("X")
    elif fault == "hang":
        import subprocess

        nap = [sys.executable, "-S", "-c", "import time; time.sleep(120)"]
        children = [subprocess.Popen(nap, start_new_session=apart) for apart in (False, True)]
        with open(os.path.join(desk, "children"), "a") as listed:
            listed.writelines(f"{child.pid}\n" for child in children)
        time.sleep(120)

with open("out.txt", "w") as out:
    out.write(answer)
