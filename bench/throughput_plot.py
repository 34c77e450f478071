"""Draws docs/throughput.svg: python3 bench/throughput_plot.py build/gigafec > FILE.svg"""

import json
import subprocess
import sys

CURVES = [("1_2", 1.0, "#0072b2"), ("3_4", 4.03, "#d55e00"), ("9_10", 6.42, "#009e73")]
MARGINS_DB = [0, 0.25, 0.5, 1, 2, 3, 4]
RUNS = 3
LEFT, TOP, WIDTH, HEIGHT, MOST_DB = 70, 40, 560, 300, 11


def megabits(command: str, rate: str, esn0_db: float) -> float:
    words = f"bench s2-normal-qpsk-{rate} --snr {esn0_db} --threads 1 --seconds 0.2 --json"
    done = subprocess.run([command, *words.split()], capture_output=True, check=True)
    return float(json.loads(done.stdout)["core_mbps"])


def text(x: float, y: float, words: object, more: str = "text-anchor='middle'") -> None:
    print(f"<text x='{x:.0f}' y='{y:.0f}' {more}>{words}</text>")


def main(command: str) -> None:
    curves = [
        [
            (start + margin, max(megabits(command, rate, start + margin) for _ in range(RUNS)))
            for margin in MARGINS_DB
        ]
        for rate, start, _ in CURVES
    ]
    most = 200 * (1 + int(max(speed for curve in curves for _, speed in curve)) // 200)

    def place(esn0_db: float, speed: float) -> tuple[float, float]:
        return LEFT + WIDTH * esn0_db / MOST_DB, TOP + HEIGHT * (1 - speed / most)

    print("<svg xmlns='http://www.w3.org/2000/svg' width='660' height='390'")
    print(" font-family='sans-serif' font-size='13'><rect width='660' height='390' fill='white'/>")
    text(350, 22, "DVB-S2 normal frames, QPSK symbols to payload, one thread")
    text(350, 380, "Es/N0, dB")
    text(-190, 18, "Information Mbit/s", "text-anchor='middle' transform='rotate(-90)'")
    for speed in range(0, most + 1, 200):
        x, y = place(0, speed)
        print(f"<path d='M{x} {y:.0f}h{WIDTH}' stroke='#ddd'/>")
        text(x - 8, y + 4, speed, "text-anchor='end'")
    for esn0_db in range(MOST_DB + 1):
        text(place(esn0_db, 0)[0], TOP + HEIGHT + 18, esn0_db)
    for (rate, _, colour), curve in zip(CURVES, curves):
        points = [place(*point) for point in curve]
        line = " ".join(f"{x:.0f},{y:.0f}" for x, y in points)
        print(f"<polyline points='{line}' fill='none' stroke='{colour}' stroke-width='2'/>")
        for x, y in points:
            print(f"<circle cx='{x:.0f}' cy='{y:.0f}' r='3' fill='{colour}'/>")
        label = "rate " + rate.replace("_", "/")
        text(points[-1][0], points[-1][1] - 10, label, f"text-anchor='end' fill='{colour}'")
    print("</svg>")


if __name__ == "__main__":
    main(sys.argv[1])
