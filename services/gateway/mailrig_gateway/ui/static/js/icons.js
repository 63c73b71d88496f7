// Stroked paths on a 20 by 20 grid.

const SVG = "http://www.w3.org/2000/svg";
const RING = "M10 2.5a7.5 7.5 0 1 0 0 15 7.5 7.5 0 0 0 0-15";
const PATHS = {
  alert: "M10 3 2.5 16.5h15zM10 8.5v3.5M10 14.2v.1",
  back: "M16 10H4M9 5l-5 5 5 5",
  bell: "M5 8.5a5 5 0 0 1 10 0c0 3 .7 4.5 1.5 5.5h-13C4.3 13 5 11.5 5 8.5M8.5 16.8h3",
  book: "M10 5.5C8 4 5.5 4 3 4v11c2.5 0 5 0 7 1.5 2-1.5 4.5-1.5 7-1.5V4c-2.5 0-5 0-7 1.5v11",
  boxes: "M3.5 3.5h5v5h-5zM11.5 3.5h5v5h-5zM3.5 11.5h5v5h-5zM11.5 11.5h5v5h-5z",
  callback: "M11 2.5 4.5 11.5H9.5l-.5 6 6.5-9h-5z",
  check: "m4.5 10.5 3.5 3.5 7.5-8",
  clip: "m15.8 9.6-5.6 5.6a3.6 3.6 0 0 1-5.1-5.1l6-6a2.4 2.4 0 0 1 3.4 3.4l-5.9 5.9a1.2 1.2 0 0 1-1.7-1.7l5.2-5.2",
  clock: `${RING}M10 6v4l2.5 2`,
  close: "m5 5 10 10M15 5 5 15",
  compose: "m3.5 16.5.8-3.8 9.2-9.2 3 3-9.2 9.2zM11.5 5.5l3 3",
  copy: "M7.5 7.5h9v9h-9zM12.5 4.5v-1h-9v9h1",
  desktop: "M2.5 4h15v9.5h-15zM7 16.5h6M10 13.5v3",
  down: "m5 7.5 5 5 5-5",
  download: "M10 3v10M6 9.5l4 4 4-4M4 16.5h12",
  file: "M5 2.5h6.5l4 4v11H5zM11 2.5V7h4.5",
  help: `${RING}M7.8 8a2.2 2.2 0 1 1 3.3 1.9c-.7.4-1.1.8-1.1 1.5M10 13.9v.1`,
  image: "M3 4h14v12H3zM3 13.5l4-4 4 4 2-2 4 3.5M13 7.5v.1",
  inbox: "M2.5 11 5 4h10l2.5 7v5h-15zM2.5 11H7l1 2h4l1-2h4.5",
  key: "M6.5 10a3.5 3.5 0 1 0 0 7 3.5 3.5 0 0 0 0-7M9 11l7.5-7.5M14 6l2.5 2.5",
  keyboard: "M2.5 5h15v10h-15zM6 8.5v.1M10 8.5v.1M14 8.5v.1M7 12h6",
  leave: "M8 3.5H4v13h4M8.5 10H17M13.5 6.5 17 10l-3.5 3.5",
  mail: "M2.5 4.5h15v11h-15zM3 5.5l7 5.5 7-5.5",
  menu: "M3 5.5h14M3 10h14M3 14.5h14",
  moon: "M16.5 11.8A7 7 0 1 1 8.2 3.5a5.8 5.8 0 0 0 8.3 8.3",
  open: "M8.5 4.5h-4v11h11v-4M11.5 3.5h5v5M16.5 3.5 9.5 10.5",
  pause: `${RING}M8.2 7.5v5M11.8 7.5v5`,
  phone: "M6 2.5h8v15H6zM9.5 14.8h1",
  plus: "M10 4v12M4 10h12",
  read: "M2.5 8 10 3l7.5 5v8.5h-15zM3 8.5l7 4.5 7-4.5",
  refresh: "M16.2 12a6.5 6.5 0 1 1-1-5.9L16.5 8M16.5 3.5V8H12",
  reply: "M8 4.5 3.5 9 8 13.5M3.5 9H12a4.5 4.5 0 0 1 4.5 4.5V16",
  search: "M9 3.5a5.5 5.5 0 1 0 0 11 5.5 5.5 0 0 0 0-11M13 13l4 4",
  send: "M17 3 3 8.5l6 2.5 2.5 6zM9 11l8-8",
  tablet: "M4 2.5h12v15H4zM9.5 14.8h1",
  tag: "M3 3h6.5l7.5 7.5-6.5 6.5L3 9.5zM6.5 6.5v.1",
  trash: "M3.5 5.5h13M7.5 5.5V3h5v2.5M5 5.5 5.8 17h8.4L15 5.5M8.5 9v4.5M11.5 9v4.5",
  up: "m5 12.5 5-5 5 5",
  usage: "M4.5 16.5v-5M10 16.5v-13M15.5 16.5V8",
};

export function icon(name) {
  const svg = document.createElementNS(SVG, "svg");
  svg.setAttribute("viewBox", "0 0 20 20");
  svg.setAttribute("class", "icon");
  svg.setAttribute("aria-hidden", "true");
  svg.appendChild(document.createElementNS(SVG, "path")).setAttribute("d", PATHS[name]);
  return svg;
}
