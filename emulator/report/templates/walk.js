"use strict";
// Steps through the slots that walk.py has replayed. Packets are numbered primary first.
(() => {
  const { np, ns, delay, answersMayBeLost, termsShown, schemes } =
    JSON.parse(document.getElementById("walk-data").textContent);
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

  // For each packet, the slot in which this receiver could decode it.
  function decodedAt(slots, receiver) {
    const since = new Array(np + ns).fill(Infinity);
    slots.forEach((slot, at) => slot[receiver]?.[0].forEach((packet) => (since[packet] = at)));
    return since;
  }

  const counted = (count, thing) => `${count} ${thing}${count === 1 ? "" : "s"}`;

  function some(packets) {
    const more = packets.length > 6 ? ` and ${packets.length - 5} more` : "";
    return packets.slice(0, more ? 5 : 6).map(name).join(", ") + more;
  }

  function formula({ packets, coefficients }) {
    if (!packets.length) return "a combination whose coefficients are all 0";
    const terms = packets.slice(0, termsShown).map((p, i) => (coefficients ? `${coefficients[i]}·` : "") + name(p));
    if (packets.length > termsShown) terms.push(`… (${packets.length} packets)`);
    return terms.join(" ⊕ ") + (coefficients ? ", over GF(2⁸)" : "");
  }

  function reaction(card, receiver, at) {
    const slot = card.slots[at];
    const [who, since, { packets }] = [upper(receiver), card[receiver], slot];
    if (!slot[receiver]) return `${who} misses it: Nack.`;
    const [decoded, keptBefore, kept] = slot[receiver];
    const lacked = packets.filter((packet) => since[packet] >= at);
    const isPair = packets.length === 2 && !slot.coefficients;
    const keeps = counted(kept, "combination");
    if (!lacked.length) {
      return `${who} hears it, and had ${["nothing to learn from it", "it", "both"][packets.length] ?? "them all"}${packets.length ? " already" : ""}: Ack.`;
    }
    if (!decoded.length) {
      if (kept === keptBefore) return `${who} hears it, but it follows from what ${who} has: Ack.`;
      return `${who} hears it but lacks ${lacked.length} of its packets, so it keeps it, and now has ${keeps}: Ack.`;
    }
    if (lacked.length > 1) {
      return `${who} hears it, solves it with the ${counted(keptBefore, "combination")} that it kept, and decodes ${some(decoded)}: Ack.`;
    }
    const [gained] = lacked;
    let text = `${who} ${owner(gained) === receiver ? "receives" : "overhears"} ${name(gained)}: Ack.`;
    if (isPair) {
      const known = packets.find((packet) => packet !== gained);
      text = `${who} has held ${name(known)} since slot ${since[known]}, and undoes the XOR: `
        + `(${formula(slot)}) ⊕ ${name(known)} = ${name(gained)}. Ack.`;
    } else if (packets.length > 1) {
      text = `${who} takes out the ${counted(packets.length - 1, "packet")} that it holds, which leaves ${name(gained)}: Ack.`;
    }
    const unlocked = decoded.filter((packet) => packet !== gained);
    return unlocked.length ? `${text} What it kept now gives ${some(unlocked)}.` : text;
  }

  // With late feedback, the answers that reach the transmitters as this slot ends.
  function arrival(card, slot) {
    const answered = card.slots[slot - delay];
    if (!answered || answered.idle) return "No answers arrive now.";
    const listeners = answered.session === 1 ? ["pr", "st", "sr"] : RECEIVERS;
    const answers = listeners.map((node) => `${answered.heard.includes(node) ? "Ack" : "Nack"} from ${upper(node)}`);
    const arrive = answersMayBeLost ? "arrive, unless they are lost" : "arrive";
    return `Now the answers to slot ${slot - delay} (${formula(answered)}) ${arrive}: ${answers.join(", ")}.`;
  }

  // The packets that are in a slot whose answers are still due, and are not known to have arrived.
  function pendingAfter(card, slot) {
    const answered = slot - delay;
    const due = slot < card.slots.length ? card.slots.slice(Math.max(0, answered + 1), slot + 1) : [];
    return new Set(due.flatMap((s) => s.packets).filter((packet) => card[owner(packet)][packet] > answered));
  }

  function story(card, slot) {
    const lines = [];
    if (slot < card.slots.length) {
      const { session, heard, idle } = card.slots[slot];
      const sender = `Session ${session}: ${session === 1 ? "PT" : "ST"}`;
      if (idle) {
        lines.push(`${sender} waits for answers, and leaves the slot idle.`);
      } else {
        lines.push(`${sender} sends ${formula(card.slots[slot])}.`);
        lines.push(...RECEIVERS.map((receiver) => reaction(card, receiver, slot)));
        if (session === 1) lines.push(heard.includes("st") ? "ST hears it, so it can relay it: Ack." : "ST misses it: Nack.");
        if (delay) lines.push(`These answers will arrive after slot ${slot + delay}.`);
      }
    }
    if (slot >= card.slots.length - 1) {
      const missing = card.pr.filter((_, packet) => card[owner(packet)][packet] === Infinity).length;
      const end = missing ? `the cap leaves ${missing} packets missing, an outage` : "all is delivered";
      lines.push(`The frame ends after ${card.slots.length} slots: ${end}.`);
    }
    return lines;
  }

  function showPackets(card, slot, receiver, side) {
    const [first, count] = side === "primary" ? [0, np] : [np, ns];
    if (!count) return;
    const has = (node, packet) => card[node][packet] <= slot;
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
    const pending = pendingAfter(card, slot);
    for (const packet of shown) {
      const held = own ? "held" : "overheard";
      const lacked = !own ? "absent" : has(other, packet) ? "codable" : "lacks";
      const state = has(receiver, packet) ? held : lacked;
      const sent = card.slots[slot]?.packets.includes(packet);
      const states = own && pending.has(packet) ? [state, "pending"] : [state];
      add(row, "span", packet - first, states.join(" ") + (sent ? " now" : "")).title = `${name(packet)}: ${states.join(", ")}`;
    }
  }

  function showTimeline(card, slot) {
    const canvas = card.timeline;
    const pen = canvas.getContext("2d");
    const step = canvas.width / length;
    pen.clearRect(0, 0, canvas.width, canvas.height);
    for (let x = 0; x < canvas.width; x++) {
      const at = Math.floor(x / step);
      const here = card.slots[at];
      if (!here) break;
      const uncoded = here.idle ? "#bfe6d8" : ["#d4d4d4", "#9a9a9a", "#4d4d4d"][here.session - 1];
      pen.fillStyle = here.packets.length > 1 ? "#e69f00" : uncoded;
      pen.fillRect(x, 0, 1, 2);
      pen.fillStyle = "#0072b2";
      if (!here.idle && slot - delay < at && at <= slot && slot < card.slots.length) pen.fillRect(x, 2, 1, 1);
    }
    pen.fillStyle = "#b0246f";
    pen.fillRect(Math.min(slot * step, canvas.width - 6), 0, Math.max(step, 6), 2);
  }

  const cards = schemes.map((scheme) => {
    const { slots } = scheme;
    const box = add(byId("cards"), "article", "", delay ? "card late" : "card");
    const idle = delay ? `, ${slots.filter((slot) => slot.idle).length} idle` : "";
    add(box, "h3", `${scheme.name}: ${slots.length} slots${idle}`);
    const timeline = Object.assign(add(box, "canvas"), { width: 1000, height: delay ? 3 : 2 });
    timeline.onclick = (event) => go(Math.floor((event.offsetX / timeline.clientWidth) * length));
    const parts = { timeline, story: add(box, "div", "", "story"), holdings: add(box, "div") };
    return { slots, pr: decodedAt(slots, "pr"), sr: decodedAt(slots, "sr"), ...parts };
  });
  const length = Math.max(...cards.map((card) => card.slots.length));
  const coded = Array.from({ length }, (_, slot) => slot)
    .filter((slot) => cards.some((card) => card.slots[slot]?.packets.length > 1));
  let current = 0;

  const targets = {
    first: () => 0,
    previous: () => Math.max(0, current - 1),
    next: () => Math.min(length - 1, current + 1),
    last: () => length - 1,
    "next-xor": () => coded.find((slot) => slot > current) ?? coded[0] ?? current,
  };

  function go(slot) {
    current = Math.min(slot, length - 1);
    byId("slider").value = current;
    byId("position").textContent = `Slot ${current} of 0–${length - 1}`;
    for (const id in targets) byId(id).setAttribute("aria-disabled", targets[id]() === current);
    for (const card of cards) {
      card.story.replaceChildren();
      card.holdings.replaceChildren();
      const lines = story(card, current).map((line) => add(card.story, "p", line));
      if (delay && current < card.slots.length) {
        const line = add(card.story, "p", arrival(card, current), "arrival");
        if (current === card.slots.length - 1) lines.at(-1).before(line); // before the frame's end
      }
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
