// Runs in the page, for usable.py. Each check returns the faults that it finds, in words.
(() => {
  const LEAST_CONTRAST = 4.5;
  const CONTROLS = "a[href], button, input, select, textarea, summary";
  const root = () => document.querySelector("dialog[open]") ?? document.body;
  const all = (selector) => [...root().querySelectorAll(selector)].filter(isShown);
  const isShown = (element) => element.checkVisibility({ visibilityProperty: true });
  const isOff = (element) => element.closest(":disabled, [aria-disabled]");
  const hasText = (element) => [...element.childNodes].some((it) => it instanceof Text && it.data.trim());
  const named = (element) =>
    `<${element.localName}> "${(element.ariaLabel ?? element.textContent).trim().slice(0, 40)}"`;
  const lineOf = (element) => (element ? [...lineOf(element.parentElement), element] : []);
  const canvas = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });

  /** Paints the layers over each other, which also reads every spelling of a colour. */
  function luminance(layers) {
    for (const [fillStyle, globalAlpha] of [["white", 1], ...layers]) {
      Object.assign(canvas, { fillStyle, globalAlpha }).fillRect(0, 0, 1, 1);
    }
    const linear = (it) => (it <= 0.04045 ? it / 12.92 : ((it + 0.055) / 1.055) ** 2.4);
    const [red, green, blue] = [...canvas.getImageData(0, 0, 1, 1).data].map((it) => linear(it / 255));
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue;
  }

  function contrastOf(element) {
    let opacity = 1;
    const behind = lineOf(element).map((it) => {
      opacity *= getComputedStyle(it).opacity;
      return [getComputedStyle(it).backgroundColor, opacity];
    });
    const { color, fill } = getComputedStyle(element);
    const ink = element instanceof SVGElement && fill !== "currentcolor" ? fill : color;
    const [front, back] = [luminance([...behind, [ink, opacity]]), luminance(behind)];
    return (Math.max(front, back) + 0.05) / (Math.min(front, back) + 0.05);
  }

  function contrast() {
    const texts = all("*").filter((it) => (hasText(it) || it.matches("input, select")) && !isOff(it));
    const faint = texts.map((it) => [it, contrastOf(it)]).filter(([, ratio]) => ratio < LEAST_CONTRAST);
    return faint.map(([it, ratio]) => `${named(it)} has a contrast of ${ratio.toFixed(2)}`);
  }

  function overflow() {
    const width = document.documentElement.clientWidth;
    const isOutside = (it) => it.getBoundingClientRect().right > width + 1 || it.getBoundingClientRect().left < -1;
    const isCut = (it) => getComputedStyle(it).overflowX !== "visible" && it.scrollWidth > it.clientWidth + 1;
    const cut = all(":not(svg, svg *, input, select)").filter((it) => it.textContent.trim() && isCut(it));
    const outside = all("*").filter((it) => (hasText(it) || it.matches(CONTROLS)) && isOutside(it));
    return [
      ...(document.documentElement.scrollWidth > width ? ["the page scrolls sideways"] : []),
      ...cut.map((it) => `${named(it)} is cut off by ${it.scrollWidth - it.clientWidth} px`),
      ...outside.map((it) => `${named(it)} is off the screen`),
    ];
  }

  const reached = new Set();
  const unmarked = new Set();

  /** Notes where the focus is, and returns what it has not reached. Arrow keys serve a marked list. */
  function unreached() {
    const focused = document.activeElement;
    if (focused.matches(CONTROLS)) {
      reached.add(focused.closest("[data-arrows]") ?? focused);
      if (focused.matches(":focus-visible") && getComputedStyle(focused).outlineStyle === "none") unmarked.add(focused);
    }
    const missed = all(CONTROLS).filter((it) => !isOff(it) && !reached.has(it.closest("[data-arrows]") ?? it));
    return missed.map((it) => `Tab does not reach ${named(it)}`);
  }

  function controls() {
    const hasName = (it) => it.ariaLabel || it.textContent.trim() || it.labels?.length;
    return [
      ...[...unmarked].map((it) => `${named(it)} does not show that it has the focus`),
      ...all(CONTROLS).flatMap((it) => (hasName(it) ? [] : `${named(it)} has no name`)),
      ...all("*").flatMap((it) => (it.onclick && !it.matches(CONTROLS) ? `${named(it)} takes only clicks` : [])),
    ];
  }

  return { contrast, overflow, unreached, controls };
})();
