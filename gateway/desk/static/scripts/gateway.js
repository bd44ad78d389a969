// Talks to the node.

const { root, token, noAnswer } = document.body.dataset;

export class Refused extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

export const unanswered = () => new Refused(noAnswer, 0);
// The node has understood the request and said no, so repeating it would not help.
export const isFinal = (error) => error.status === 400;

export async function post(action, fields, signal = AbortSignal.timeout(10000)) {
  let response, answer;
  try {
    const body = new URLSearchParams({ token, ...fields });
    response = await fetch(`${root}/${action}`, { method: "POST", body, signal });
    answer = await response.json();
  } catch {
    throw unanswered();
  }
  if (!response.ok) throw new Refused(answer.problem ?? noAnswer, response.status);
  return answer;
}

// Posts what is harmless to repeat, so that one lost answer bothers nobody.
export async function postAgainIfLost(action, fields, tries = 4) {
  try {
    return await post(action, fields);
  } catch (error) {
    if (isFinal(error) || tries === 1) throw error;
    return postAgainIfLost(action, fields, tries - 1);
  }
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
