// Talks to the node.

const { root, token, noAnswer } = document.body.dataset;

export class Refused extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

export async function post(action, fields, timeout = 10000) {
  let response, answer;
  try {
    const body = new URLSearchParams({ token, ...fields });
    response = await fetch(`${root}/${action}`, { method: "POST", body, signal: AbortSignal.timeout(timeout) });
    answer = await response.json();
  } catch {
    throw new Refused(noAnswer, 0);
  }
  if (!response.ok) throw new Refused(answer.problem ?? noAnswer, response.status);
  return answer;
}

let last = Promise.resolve();

// Runs the tasks one after another, so that the node learns of things in the order they were done.
export function inTurn(task) {
  const mine = last.then(task);
  last = mine.catch(() => {});
  return mine;
}

export const postInTurn = (action, fields) => inTurn(() => post(action, fields));

export async function outlines() {
  return (await fetch(`${root}/outlines`, { signal: AbortSignal.timeout(30000) })).json();
}
