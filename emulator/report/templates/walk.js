"use strict";
// Replays each scheme's frame as its receivers lived it. Packets are numbered primary first.
(() => {
  const { np, ns, schemes } = JSON.parse(document.getElementById("walk-data").textContent);
  const MOST_SHOWN = 100; // packets in a row; a larger frame shows the page that is in play
  const RECEIVERS = ["pr", "sr"];
  const byId = (id) => document.getElementById(id);
  const name = (packet) => (packet < np ? `P${packet}` : `S${packet - np}`);
  const owner = (packet) => (packet < np ? "pr" : "sr");
  const upper = (node) => node.toUpperCase();

  function add(parent, tag, text = "", className = "") {
    const element = Object.assign(document.createElement(tag), { textContent: text, className });
    return parent.appendChild(element);
  }

  // For each packet, the slot in which this receiver got it, and the packet that unlocked it.
  function replay(slots, receiver) {
    const since = new Array(np + ns).fill(Infinity);
    const key = [];
    const waiting = new Map();
    function learn(packet, slot, using) {
      const queue = [[packet, using]];
      for (const [next, by] of queue) {
        if (since[next] <= slot) continue;
        since[next] = slot;
        key[next] = by;
        for (const other of waiting.get(next) ?? []) queue.push([other, next]);
      }
    }
    slots.forEach(({ packets, heard }, slot) => {
      if (!heard.includes(receiver)) return;
      const lacking = packets.filter((packet) => since[packet] > slot);
      if (lacking.length === 1) {
        learn(lacking[0], slot, packets.find((packet) => packet !== lacking[0]));
      } else {
        lacking.forEach((packet, i) => {
          if (!waiting.has(packet)) waiting.set(packet, []);
          waiting.get(packet).push(lacking[1 - i]);
        });
      }
    });
    return { since, key };
  }

  function reaction(card, receiver, slot) {
    const { packets, heard } = card.slots[slot];
    const { since, key } = card[receiver];
    const who = upper(receiver);
    if (!heard.includes(receiver)) return `${who} misses it: Nack.`;
    const gained = packets.find((packet) => since[packet] === slot);
    if (gained === undefined) {
      if (packets.some((packet) => since[packet] > slot)) {
        return `${who} hears it but holds neither packet, so it keeps the XOR for later: Ack.`;
      }
      return `${who} hears it, and had ${packets.length > 1 ? "both" : "it"} already: Ack.`;
    }
    let text = `${who} ${owner(gained) === receiver ? "receives" : "overhears"} ${name(gained)}: Ack.`;
    if (packets.length > 1) {
      const known = name(key[gained]);
      text = `${who} has held ${known} since slot ${since[key[gained]]}, and undoes the XOR: `
        + `(${packets.map(name).join(" ⊕ ")}) ⊕ ${known} = ${name(gained)}. Ack.`;
    }
    const unlocked = since.flatMap((at, packet) => (at === slot && packet !== gained ? [packet] : []));
    const how = unlocked.slice(0, 5).map((packet) => `${name(packet)} with ${name(key[packet])}`);
    if (unlocked.length > 5) how.push(`${unlocked.length - 5} more`);
    return unlocked.length ? `${text} XORs that it kept now give ${how.join(", ")}.` : text;
  }

  function story(card, slot) {
    const lines = [];
    if (slot < card.slots.length) {
      const { session, packets, heard } = card.slots[slot];
      lines.push(`Session ${session}: ${session === 1 ? "PT" : "ST"} sends ${packets.map(name).join(" ⊕ ")}.`);
      lines.push(...RECEIVERS.map((receiver) => reaction(card, receiver, slot)));
      if (session === 1) lines.push(heard.includes("st") ? "ST hears it, so it can relay it: Ack." : "ST misses it: Nack.");
    }
    if (slot >= card.slots.length - 1) {
      const missing = card.pr.since.filter((_, packet) => card[owner(packet)].since[packet] === Infinity).length;
      const end = missing ? `the cap leaves ${missing} packets missing, an outage` : "all is delivered";
      lines.push(`The frame ends after ${card.slots.length} slots: ${end}.`);
    }
    return lines;
  }

  function showPackets(card, slot, receiver, side) {
    const [first, count] = side === "primary" ? [0, np] : [np, ns];
    if (!count) return;
    const has = (node, packet) => card[node].since[packet] <= slot;
    const all = Array.from({ length: count }, (_, i) => first + i);
    const own = owner(first) === receiver;
    const latest = card.slots.findLast((s, at) => at <= slot && s.packets.some((p) => owner(p) === owner(first)));
    const focus = (latest?.packets.find((packet) => owner(packet) === owner(first)) ?? first) - first;
    const from = focus - (focus % MOST_SHOWN);
    const shown = all.slice(from, from + MOST_SHOWN);
    const page = count > MOST_SHOWN ? ` (showing ${name(shown[0])} to ${name(shown.at(-1))})` : "";
    const total = all.filter((packet) => has(receiver, packet)).length;
    add(card.holdings, "h4", `${upper(receiver)} ${own ? "holds" : "overheard"} ${total} of ${count} ${side} packets${page}`);
    const row = add(card.holdings, "div", "", "packets");
    const other = RECEIVERS.find((node) => node !== receiver);
    for (const packet of shown) {
      const held = own ? "held" : "overheard";
      const lacked = !own ? "absent" : has(other, packet) ? "codable" : "lacks";
      const state = has(receiver, packet) ? held : lacked;
      const sent = card.slots[slot]?.packets.includes(packet);
      add(row, "span", packet - first, state + (sent ? " now" : "")).title = `${name(packet)}: ${state}`;
    }
  }

  function showTimeline(card, slot) {
    const canvas = card.timeline;
    const pen = canvas.getContext("2d");
    const step = canvas.width / length;
    pen.clearRect(0, 0, canvas.width, 1);
    for (let x = 0; x < canvas.width; x++) {
      const here = card.slots[Math.floor(x / step)];
      if (!here) break;
      pen.fillStyle = here.packets.length > 1 ? "#e69f00" : ["#d4d4d4", "#9a9a9a", "#4d4d4d"][here.session - 1];
      pen.fillRect(x, 0, 1, 1);
    }
    pen.fillStyle = "#b0246f";
    pen.fillRect(Math.min(slot * step, canvas.width - 6), 0, Math.max(step, 6), 1);
  }

  const cards = schemes.map((scheme) => {
    const slots = scheme.slots.map(([session, primary, secondary, heard]) => ({
      session,
      heard,
      packets: [primary, secondary === null ? null : np + secondary].filter((packet) => packet !== null),
    }));
    const box = add(byId("cards"), "article", "", "card");
    add(box, "h3", `${scheme.name}: ${slots.length} slots`);
    const timeline = Object.assign(add(box, "canvas"), { width: 1000, height: 1 });
    timeline.onclick = (event) => go(Math.floor((event.offsetX / timeline.clientWidth) * length));
    const parts = { timeline, story: add(box, "div", "", "story"), holdings: add(box, "div") };
    return { slots, pr: replay(slots, "pr"), sr: replay(slots, "sr"), ...parts };
  });
  const length = Math.max(...cards.map((card) => card.slots.length));
  const xors = Array.from({ length }, (_, slot) => slot)
    .filter((slot) => cards.some((card) => card.slots[slot]?.packets.length > 1));
  let current = 0;

  const targets = {
    first: () => 0,
    previous: () => Math.max(0, current - 1),
    next: () => Math.min(length - 1, current + 1),
    last: () => length - 1,
    "next-xor": () => xors.find((slot) => slot > current) ?? xors[0] ?? current,
  };

  function go(slot) {
    current = Math.min(slot, length - 1);
    byId("slider").value = current;
    byId("position").textContent = `Slot ${current} of 0–${length - 1}`;
    for (const id in targets) byId(id).setAttribute("aria-disabled", targets[id]() === current);
    for (const card of cards) {
      card.story.replaceChildren();
      card.holdings.replaceChildren();
      for (const line of story(card, current)) add(card.story, "p", line);
      showPackets(card, current, "pr", "primary");
      showPackets(card, current, "pr", "secondary");
      showPackets(card, current, "sr", "secondary");
      showPackets(card, current, "sr", "primary");
      showTimeline(card, current);
    }
  }

  for (const id in targets) byId(id).onclick = () => go(targets[id]());
  byId("slider").max = length - 1;
  byId("slider").oninput = (event) => go(Number(event.target.value));
  document.addEventListener("keydown", (event) => {
    const anywhere = { ArrowLeft: "previous", ArrowRight: "next", x: "next-xor", X: "next-xor" };
    // Elsewhere on the page, Home and End keep their usual meaning.
    const inside = byId("walk").contains(event.target) ? { Home: "first", End: "last" } : {};
    const id = anywhere[event.key] ?? inside[event.key];
    if (!id || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    go(targets[id]());
  });
  go(0);
})();
